"""What a single cell holds: nothing, a number, a time or a word."""

import re
from datetime import datetime, timedelta
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

Row = list[str]

_MARKS = (".", "..", "...", "\u2026", ":", "-", "--", "---", "\u2013", "\u2014", "?")
_WORDS = ("NaN", "NA", "N/A", "n.a.", "(NA)", "<NA>", "#N/A", "null", "None", "ND")
_STARS = ["*" * n for n in range(1, 13)]
MISSING = frozenset(["", *_MARKS, *_STARS, *_WORDS, *map(str.lower, _WORDS), *map(str.upper, _WORDS)])
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)\.?"
)


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    YEAR = auto()  # a number that could be a time: 1990, 1990.5, 199001, 19900131
    TIME = auto()
    WORD = auto()


NUMERIC = (Kind.NUMBER, Kind.YEAR)
TEMPORAL = (Kind.YEAR, Kind.TIME)


@lru_cache(maxsize=2**14)
def kind(cell: str) -> Kind:
    if _SMALL.fullmatch(cell):  # the commonest case, settled without trying every form of time
        return Kind.NUMBER
    number = unflagged(cell)
    if number in MISSING:
        return Kind.MISSING
    is_time = stamp(cell, dayfirst=False) or stamp(cell, dayfirst=True)
    if any(pattern.fullmatch(number) for pattern in NUMBER.values()):
        return Kind.YEAR if is_time or DECIMAL_YEAR.fullmatch(cell) else Kind.NUMBER
    return Kind.TIME if is_time else Kind.WORD


def at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def is_comment(row: Row) -> bool:
    return at(row, 0).startswith(("#", "%", "//"))


# Numbers

SPACES = " \xa0\u2009\u202f"
DECIMAL_YEAR = re.compile(r"[12]\d{3}[.,]\d+")

_SMALL = re.compile(r"(?:-\d+|\d{1,3})(?:\.\d+)?")
_FLAG = rf" (?!(?i:{MONTH}))[a-zA-Z]{{1,3}}|[eprEPR]| ?(?:[(\[][\w ]{{1,4}}[)\]]|\*+|[#%$€£†¹²³])"
_FLAGGED = re.compile(rf"(-?)[$€£]? ?(:|[-+.,]*\d.*?)(?:{_FLAG})?")
_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e\u2019", "---.'")


def number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group, point = f"[{thousands}]", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I)


NUMBER = {".": number_pattern(".", f",'{SPACES}"), ",": number_pattern(",", f".'{SPACES}")}


def plain(cell: str) -> str:
    """Replace typographic signs by those of a keyboard."""
    return cell if cell.isascii() else cell.translate(_SIGNS)


def unflagged(cell: str) -> str:
    """Strip the flag or unit from `1.5 p`, `1.5*`, `$1.5`, `1.5%` or `: c`."""
    match = _FLAGGED.fullmatch(cell := plain(cell))
    return match[1] + match[2] if match else cell


# Times


class Stamp(NamedTuple):
    freq: str
    start: datetime  # in UTC if zoned
    zoned: bool = False
    short_year: bool = False


_YEAR, _ANY_YEAR = r"(?P<year>[12]\d{3})", r"(?P<year>\d{4}|\d\d)"
_NAME, _DAY, _GAP = rf"(?P<name>{MONTH})", r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?", r"[-/ _:]?"
_QUARTER = r"(?:q|qtr ?|quarter )0?(?P<quarter>[1-4])"
_CLOCK = (
    r"(?:(?:T|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))? ?(?P<half>[ap]m)?"
    r" ?(?P<zone>z|utc|gmt|[+-]\d\d(?::?\d\d)?)?)?"
)
_NOTE = r"(?: ?(?:\*+|\(\w{1,4}\)|\[[\w ]{1,8}\]|[epr¹²³]))?"
_FORMS = [
    (freq, re.compile(form + _NOTE, re.I))
    for freq, form in [
        ("D", rf"(?P<year>\d{{4}})(?P<s>[-/.])(?P<month>\d\d?)(?P=s)(?P<day>\d\d?){_CLOCK}"),
        ("D", rf"(?P<first>\d\d?)(?P<s>[-/.])(?P<next>\d\d?)(?P=s){_ANY_YEAR}{_CLOCK}"),
        ("D", rf"{_YEAR}(?P<month>\d\d)(?P<day>\d\d){_CLOCK}"),
        ("D", rf"(?:[a-z]+,? )?{_DAY}{_GAP}{_NAME},?{_GAP}{_ANY_YEAR}{_CLOCK}"),
        ("D", rf"(?:[a-z]+,? )?{_NAME}[-/ ]{_DAY}(?:, ?|[-/ ]){_ANY_YEAR}{_CLOCK}"),
        ("D", rf"{_YEAR}{_GAP}{_NAME}{_GAP}{_DAY}{_CLOCK}"),
        ("D", rf"{_YEAR}{_GAP}W(?P<week>\d\d)"),
        ("M", rf"{_YEAR}(?:[-/]|{_GAP}M|(?=\d\d$))(?P<month>\d\d?)"),
        ("M", rf"(?P<month>\d\d?)[-/]{_YEAR}"),
        ("M", rf"{_YEAR}{_GAP}{_NAME}"),
        ("M", rf"{_NAME},?{_GAP}{_YEAR}"),
        ("M", rf"{_NAME}-(?P<year>\d\d)"),
        ("Q", rf"{_YEAR}{_GAP}{_QUARTER}"),
        ("Q", rf"{_QUARTER}{_GAP}{_YEAR}"),
        ("Q", rf"(?P<quarter>[1-4])Q{_GAP}{_YEAR}"),
        # A thirteenth month or a fifth quarter is the usual code for the year's average.
        ("Y", rf"{_YEAR}(?:\.0+|{_GAP}(?:A0?1?|M13|Q0?5|annual))?"),
        ("Y", rf"{_YEAR}[-/](?P<until>\d\d|\d{{4}})"),
    ]
]


def stamp(cell: str, dayfirst: bool) -> Stamp | None:
    """Read a cell as a time, or return None."""
    for freq, form in _FORMS:
        if match := form.fullmatch(cell):
            try:
                return _build(freq, match.groupdict(), dayfirst)
            except (ValueError, OverflowError):
                continue
    return None


def _build(freq: str, parts: dict[str, str], dayfirst: bool) -> Stamp:
    year, month, day = int(parts["year"]), int(parts.get("month", 1)), int(parts.get("day", 1))
    if short_year := len(parts["year"]) == 2:
        latest = datetime.now().year + 10  # leaves room for forecasts
        year = latest - (latest - year) % 100
    if "first" in parts:
        month, day = int(parts["first"]), int(parts["next"])
        if dayfirst:
            month, day = day, month
    elif "name" in parts:
        month = MONTHS.index(parts["name"][:3].lower()) + 1
    elif "quarter" in parts:
        month = 3 * int(parts["quarter"]) - 2
    elif "week" in parts:
        return Stamp(freq, datetime.fromisocalendar(year, int(parts["week"]), 1))
    elif "until" in parts and int(parts["until"]) not in (year + 1, (year + 1) % 100):
        raise ValueError("not a financial year")
    start = datetime(year, month, day)
    if parts.get("hour"):
        start += _time_of_day(parts)
    return Stamp(freq, start, bool(parts.get("zone")), short_year)


def _time_of_day(parts: dict[str, str]) -> timedelta:
    hour, minute, zone = int(parts["hour"]), int(parts["minute"]), parts["zone"]
    if minute > 59 or 60 * hour + minute > 24 * 60:
        raise ValueError("not a time of day")
    if parts["half"]:
        hour = hour % 12 + 12 * (parts["half"].lower() == "pm")
    if zone and zone[0] in "+-":
        hour -= int(zone[:3])
        minute -= int(zone[0] + (zone[3:].lstrip(":") or "0"))
    return timedelta(hours=hour, minutes=minute, seconds=float(parts["second"] or 0))
