"""Regular calendars: each is even steps, has its seasons, and goes on as it began."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lptrend
from lptrend.time.axis import TimeAxis
from tests.oracles import close, walk

DAYS = pd.date_range("1996-01-01", "2019-12-31")
COMMON_DAY = DAYS.day_of_year - (DAYS.is_leap_year & (DAYS.month > 2))
NO_LEAP_DAY = (DAYS.month != 2) | (DAYS.day != 29)


def on_days(*days, or_last=False):
    return DAYS[DAYS.day.isin(days) | (or_last & DAYS.is_month_end)]


def composites(length, first=1, last=365):
    return DAYS[DAYS.day_of_year.isin(range(first, last + 1, length))]


def in_utc(freq, zone, start="1996-01-01"):
    return pd.date_range(start, "2019-12-31 23:00", freq=freq, tz=zone).tz_convert("UTC")


def fiscal(offset, **rule):
    return pd.DatetimeIndex(pd.date_range("1996", "2020", freq=offset(weekday=5, **rule)).to_list())


def retail_months():
    quarters = fiscal(pd.offsets.FY5253Quarter, startingMonth=1, qtr_with_extra_week=4, variation="nearest")
    return quarters.union(quarters + pd.Timedelta(weeks=4)).union(quarters + pd.Timedelta(weeks=8))


def moved(times, row, by):
    return times.where(np.arange(len(times)) != row % len(times), times + pd.Timedelta(by))


CALENDARS = {
    "dekads": (on_days(1, 11, 21), 36),
    "dekad ends": (on_days(10, 20, or_last=True), 36),
    "dekad middles": (on_days(5, 15, 25), 36),
    "dekads as periods": (on_days(1, 11, 21).to_period("D"), 36),
    "half-months": (on_days(1, 16), 24),
    "SMS": (on_days(1, 15), 24),
    "SME": (on_days(15, or_last=True), 24),
    "pentads of months": (on_days(1, 6, 11, 16, 21, 26), 72),
    "pentads": (DAYS[(COMMON_DAY % 5 == 1) & NO_LEAP_DAY], 73),
    "pentad middles": (DAYS[(COMMON_DAY % 5 == 3) & NO_LEAP_DAY], 73),
    "pentads by day of year": (composites(5), 73),
    "4 days": (composites(4), 92),
    "52 weeks": (composites(7, last=360), 52),
    "8 days": (composites(8), 46),
    "16 days": (composites(16), 23),
    "16 days from the ninth": (composites(16, 9), 23),
    "13 weeks": (fiscal(pd.offsets.FY5253Quarter, startingMonth=12, variation="nearest"), 4),
    "13 weeks to the last Saturday": (
        fiscal(pd.offsets.FY5253Quarter, startingMonth=9, qtr_with_extra_week=4, variation="last"),
        4,
    ),
    "4-4-5": (retail_months(), 12),
    "52-week years": (fiscal(pd.offsets.FY5253, startingMonth=12, variation="nearest"), 1),
    "first Fridays": (DAYS[(DAYS.day_of_week == 4) & (DAYS.day <= 7)], 12),
    "London months": (in_utc("MS", "Europe/London"), 12),
    "Berlin months with no zone": (in_utc("MS", "Europe/Berlin").tz_localize(None), 12),
    "Berlin years": (in_utc("YS", "Europe/Berlin"), 1),
    "Tokyo months": (in_utc("MS", "Asia/Tokyo"), 12),
    "Sydney quarters": (in_utc("QS", "Australia/Sydney"), 4),
    "London days": (in_utc("D", "Europe/London"), 365.25),
    "New York mornings": (in_utc("D", "America/New_York", "1996-01-01 07:00"), 365.25),
    "Berlin weekdays": (in_utc("B", "Europe/Berlin"), 365.25 * 5 / 7),
    "one day late": (moved(DAYS + pd.Timedelta("9h"), 500, "1h"), 365.25),
    "one day half a day late": (moved(DAYS + pd.Timedelta("9h"), 500, "12h"), 365.25),
    "the first day late": (moved(DAYS, 0, "5h"), 365.25),
    "one day early": (moved(DAYS, 500, "-10min"), 365.25),
    "one weekday late": (moved(DAYS[DAYS.day_of_week < 5], 500, "3h"), 365.25 * 5 / 7),
    "one week late": (moved(DAYS[::7], 500, "1D"), 365.25 / 7),
}
each_calendar = pytest.mark.parametrize("name", CALENDARS)


@each_calendar
@pytest.mark.filterwarnings("ignore:beside or inside gaps")
def test_steps_are_even_whatever_rows_are_absent(name):
    times, per_year = CALENDARS[name]
    for seed in range(3):
        rng = np.random.default_rng(seed)
        kept = np.flatnonzero(rng.random(len(times)) > 0.04 * seed)[seed:]
        line = pd.Series(kept * 1.0, times[kept]).iloc[rng.permutation(len(kept))]
        close(line.lp.derivative(7, 1, per="year", ends="transient"), np.full(len(line), per_year), 1e-6)


@each_calendar
def test_predict_and_interpolate_follow_the_calendar(name):
    times = CALENDARS[name][0]
    line = pd.Series(np.arange(len(times), dtype=float), times)
    ahead = len(times) // 4
    out = line.iloc[:-ahead].lp.predict(5, steps=ahead)
    assert out.index.tolist() == times[-ahead:].tolist()
    close(out, line.iloc[-ahead:], 1e-6)
    rows = [0, 3, min(500, len(times) - 2), len(times) - 1]
    close(line.iloc[:-ahead].lp.interpolate(5, 1, at=times[rows]), rows, 1e-6)


@pytest.mark.parametrize("name", [name for name, (_, per_year) in CALENDARS.items() if per_year % 1 == 0])
def test_anomaly_removes_any_pattern_that_repeats_each_year(name):
    times, per_year = CALENDARS[name]
    y = pd.Series(np.resize(walk(per_year), len(times)), times)
    close(y.lp.anomaly((2001, 2010)), np.zeros(len(y)))


@pytest.mark.parametrize("name", ["dekads", "8 days", "SME", "Berlin years", "Tokyo months", "London months"])
def test_a_base_holds_just_its_own_years(name):
    times, per_year = CALENDARS[name]
    y = pd.Series(np.arange(len(times)) // per_year * 1.0, times)
    close(y.lp.anomaly((1996, 2019)), y - 11.5)
    close(y.lp.anomaly(("2001-01", "2003-12")), y - 6)


@pytest.mark.parametrize(
    "name", ["London days", "Berlin months with no zone", "one day late", "8 days", "13 weeks"]
)
def test_a_break_at_a_label_starts_at_its_row(name):
    times = CALENDARS[name][0]
    for row in 41, 42, min(500, len(times) - 9):
        y = pd.Series(1.0 * (np.arange(len(times)) >= row), times)
        close(y.lp.smooth(5, 1, breaks=times[row]), y)


def test_a_local_date_names_its_day_in_utc_data():
    times = CALENDARS["London days"][0]
    y = pd.Series(1.0 * (DAYS >= "2005-07-01"), times)
    close(y.lp.smooth(5, 1, breaks="2005-07-01"), y)


@pytest.mark.parametrize("calendar", ["noleap", "360_day", "julian"])
def test_dekads_of_model_calendars(calendar):
    days = xr.date_range("0001-01-01", periods=3000, calendar=calendar, use_cftime=True)
    times = days[np.isin(days.day, [1, 11, 21])]
    axis = TimeAxis(times[:-40])
    assert axis.per_year == 36
    assert axis.later(np.arange(1, 41)).tolist() == times[-40:].tolist()


@pytest.mark.parametrize("freq", ["h", "6h", "30min"])
@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
def test_anomaly_removes_the_daily_cycle(freq, zone):
    times = pd.date_range("2001", "2004-12-31 23:59", freq=freq, tz=zone)
    y = pd.Series((times.hour + times.minute / 60) * times.month + (times.year - 2002.0), times)
    close(y.lp.anomaly((2001, 2003)), times.year - 2002)


def test_uneven_times_get_the_finest_seasons_that_the_base_has():
    hours = np.cumsum(np.random.default_rng(0).uniform(6, 130, 3000))
    times = pd.Timestamp("2000") + pd.to_timedelta(hours, "h")
    y = pd.Series(np.sin(2 * np.pi * times.day_of_year / 365.25), times)
    assert y.lp.anomaly((2001, 2020)).abs().max() < 0.09  # Months would leave 0.26.


def test_jittered_times_stay_uneven():
    days = np.arange(200) + np.random.default_rng(0).uniform(-0.3, 0.3, 200)
    line = pd.Series(days, pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    close(line.lp.smooth(9, 1), line)


@pytest.mark.parametrize("freq", ["10D", "14D", "28D", "91D"])
def test_a_fixed_number_of_days_stays_that(freq):
    assert TimeAxis(pd.date_range("2000", periods=80, freq=freq)).step == (int(freq[:-1]) * 86400, "seconds")


@pytest.mark.parametrize(
    ("freq", "span", "N"),
    [
        ("B", "21B", 21),
        ("B", "21 business days", 21),
        ("B", pd.offsets.BDay(21), 21),
        ("D", "15B", 21),
        ("D", pd.offsets.Day(9), 9),
        ("D", pd.offsets.Week(3, weekday=2), 21),
        ("D", "3W-MON", 21),
        ("D", pd.DateOffset(weeks=1, days=2), 9),
        ("h", pd.offsets.Minute(540), 9),
        ("MS", pd.DateOffset(years=1, months=3), 15),
        ("MS", 3 * pd.DateOffset(months=5), 15),
        ("MS", pd.offsets.QuarterEnd(5), 15),
        ("MS", pd.offsets.BYearBegin(2), 24),
        ("MS", "7BME", 7),
        ("SMS", "9SMS", 9),
        ("SMS", "1 year", 24),
    ],
)
def test_offsets_are_spans(freq, span, N):
    assert pd.Series(walk(90), pd.date_range("2001", periods=90, freq=freq)).lp.design(
        span
    ) == lptrend.Filter(N)


@pytest.mark.parametrize("offset", [pd.DateOffset(year=3), pd.offsets.Day(-3), pd.offsets.Easter()])
def test_an_offset_with_no_length_is_refused(offset):
    with pytest.raises(ValueError, match="not a positive length"):
        pd.Series(walk(90), DAYS[:90]).lp.smooth(offset)


@pytest.mark.parametrize("name", ["dekads", "8 days", "13 weeks", "London months"])
def test_years_are_equal_parts_where_steps_divide_the_year(name):
    times, per_year = CALENDARS[name]
    assert (TimeAxis(times.delete([5, 6])[::-1]).years == np.arange(len(times)) / per_year).all()


@pytest.mark.parametrize("freq", ["D", "W", "5h", "B"])
def test_years_are_true_time_elsewhere(freq):
    times = pd.date_range("2001-01-03", periods=60, freq=freq)
    close(TimeAxis(times.delete([5, 6])).years, (times - times[0]) / pd.Timedelta(days=365.25), 1e-12)


def test_years_of_other_axes():
    days = np.cumsum(np.random.default_rng(0).uniform(1, 9, 50))
    uneven = TimeAxis(pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    close(uneven.years, (days - days[0]) / 365.25)
    close(uneven.head(9)[0].years, uneven.years[:9])
    noleap = xr.date_range("2000", periods=800, calendar="noleap", use_cftime=True)
    assert (TimeAxis(noleap).years == np.arange(800) / 365).all()
    close(TimeAxis(pd.Index([1900, 1905, 1915])).years, [0, 5, 10, 15])
    assert TimeAxis(pd.RangeIndex(9)).years is None
