"""Local days and months that were stored in UTC, where their hour and even their date may change."""

from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from lptrend.time import stamps
from lptrend.time.spans import DAY

# One zone for each common pair of an offset and a rule for summer time.
_ZONES = (
    *("Europe/London", "Europe/Berlin", "Europe/Paris", "Europe/Helsinki", "Europe/Lisbon", "Europe/Moscow"),
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles", "America/Anchorage"),
    *("America/Halifax", "America/St_Johns", "America/Mexico_City", "America/Sao_Paulo", "America/Santiago"),
    *(
        "Australia/Sydney",
        "Australia/Adelaide",
        "Australia/Hobart",
        "Australia/Lord_Howe",
        "Pacific/Auckland",
    ),
    *("Europe/Istanbul", "Europe/Kyiv", "Asia/Jerusalem", "Asia/Tehran", "Africa/Cairo", "Atlantic/Azores"),
)
_SAMPLE = 400  # stamps, which for days take in both changes of the clock


@dataclass(frozen=True)
class LocalTime(stamps.Coding):
    """Stamps in UTC, with a zone (`stored`) or without, that keep to the clock of `zone`."""

    zone: tzinfo
    stored: tzinfo | None

    def decode(self, labels: pd.Index) -> pd.Index:
        return (labels.tz_localize(UTC) if labels.tz is None else labels).tz_convert(self.zone)

    def encode(self, times: pd.Index) -> pd.Index:
        return times.tz_convert(self.stored)


def _zone_with_one_hour(times: pd.DatetimeIndex, day: int) -> tzinfo | None:
    """A zone in which all the stamps have one time of day: midnight, if there is such a zone."""
    found = None
    for name in _ZONES:
        try:
            local = LocalTime(ZoneInfo(name), None)
        except ZoneInfoNotFoundError:
            continue
        if np.ptp(stamps.ticks(local.decode(times[:_SAMPLE]), wall=True)[0] % day):
            continue
        hours = stamps.ticks(local.decode(times), wall=True)[0] % day
        if not hours.any():
            return local.zone
        if found is None and not np.ptp(hours):
            found = local.zone
    return found


def local_time_of(times: pd.Index) -> LocalTime | None:
    """The local time that ascending dates in UTC follow, if they show one."""
    if not isinstance(times, pd.DatetimeIndex) or len(times) < 3:
        return None
    if times.tz is not None and times.tz.utcoffset(None) != timedelta():
        return None
    counts, per_second = stamps.ticks(times)
    day, hour = int(DAY) * per_second, 3600 * per_second
    if counts[1] - counts[0] < day - 2 * hour:
        return None
    hours = np.concatenate([counts[:_SAMPLE], counts[-_SAMPLE:]]) % day
    if not hours.any():
        return None
    moves = np.unique((hours - hours[0] + 2 * hour) % day)
    zone = None
    if len(moves) > 1:
        if moves[-1] <= 4 * hour and not (moves % (hour // 2)).any():
            zone = _zone_with_one_hour(times, day)
    elif times.tz is not None and 11 * hour <= hours[0] <= 23 * hour and hours[0] != 12 * hour:
        # East of Greenwich, a month starts in the last hours of the month before. With no summer time to show
        # the zone, that is assumed only of stamps that say they are in UTC.
        ahead = timezone(timedelta(seconds=int(day - hours[0]) // per_second))
        if not hours[0] % (hour // 4) and (times.tz_convert(ahead).day == 1).all():
            zone = ahead
    return None if zone is None else LocalTime(zone, times.tz)
