"""The part of a year that has a column or a row of its own: a quarter, month, running season or week."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

from lptrend.io import headings

_ROMAN = ("I", "II", "III", "IV")
_WORD = r"(?:q|t|qtr|quarter|quartal|vierteljahr|vj|trim|trimestre|kvartal|kwartaal)\.?"
QUARTER = rf"{_WORD} ?0?[1-4]|[1-4](?:\.|st|nd|rd|th|er?|º|°)? ?{_WORD}|(?:{'|'.join(_ROMAN)})"
WEEK = r"(?:k?w|wk|week)? ?(\d\d?)"


def spellings(labels: Iterable[str], name: str, years: int) -> dict[str, str]:
    """Spell each label as it would follow its year: `IV` as `Q4`, `3` as `M3`. `years` is how many they span."""
    labels = set(labels)
    counts = {int(label) for label in labels if label.isdecimal()}
    # Unless the name says otherwise, a count that starts again after four is of quarters.
    in_fours = counts == {1, 2, 3, 4} and years > 1 and not headings.MONTH.fullmatch(name)
    letter = "Q" if headings.QUARTER.fullmatch(name) or in_fours else "M"

    def spell(label: str) -> str:
        if label.isdecimal():
            return letter + label
        if label.upper() in _ROMAN:  # some countries number the months in this way
            return label if "V" in labels else f"Q{_ROMAN.index(label.upper()) + 1}"
        return "Q" + re.sub(r"[^1-4]", "", label) if re.fullmatch(QUARTER, label, re.I) else label

    return {label: spell(label) for label in labels}


def week_starts(years: Iterable[str], weeks: Iterable[str], notes: list[str]) -> list[str]:
    """Date each week by its first day. A pair that is no week is kept as text that is no time."""
    pairs = list(zip(years, weeks, strict=True))
    numbers = {
        (year, week): (int(year), int(match[1]))
        for year, week in set(pairs)
        if re.fullmatch(r"[12]\d{3}", year)
        and (match := re.fullmatch(WEEK, week, re.I))
        and int(match[1]) <= 53
    }

    def misfits(sunday: bool) -> list[tuple[int, int]]:
        """The weeks whose fourth day, and so their greater part, lies outside their year."""
        return sorted(n for n in numbers.values() if (_start(*n, sunday) + timedelta(3)).year != n[0])

    if not_iso := misfits(sunday=False):
        problem = f"{not_iso[0][0]} has no ISO week {not_iso[0][1]}"
        if misfits(sunday=True):
            raise ValueError(
                f"{problem}; to keep the weeks as a column, pass the column of years alone as time"
            )
        notes.append(f"{problem}, so the weeks were taken to start on Sundays")
    starts = {pair: _start(*n, sunday=bool(not_iso)).isoformat() for pair, n in numbers.items()}
    return [starts.get(pair) or " week ".join(pair) for pair in pairs]


def _start(year: int, week: int, sunday: bool) -> date:
    fourth = date(year, 1, 4)  # always in the first week
    return fourth + timedelta(7 * (week - 1) - (fourth.weekday() + sunday) % 7)
