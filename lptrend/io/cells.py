"""What a single cell holds: nothing, a number, a time or a word."""

import re
from enum import Enum, auto
from functools import lru_cache

from lptrend.time.text import MONTH, SEASON, stamp

Row = list[str]

_MARKS = (".", "..", "...", "\u2026", ":", "-", "--", "---", "\u2013", "\u2014", "?")
_WORDS = ("NaN", "NA", "N/A", "n.a.", "(NA)", "<NA>", "#N/A", "null", "None", "ND")
_STARS = ["*" * n for n in range(1, 13)]
MISSING = frozenset(["", *_MARKS, *_STARS, *_WORDS, *map(str.lower, _WORDS), *map(str.upper, _WORDS)])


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
    if _DECIMAL.fullmatch(cell):
        return Kind.YEAR if DECIMAL_YEAR.fullmatch(cell) else Kind.NUMBER
    number = unflagged(negative(cell) or cell)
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
_DECIMAL = re.compile(r"\d+\.\d+")
_FLAG = rf" (?!(?i:{MONTH}|{SEASON}))[a-zA-Z]{{1,3}}|[eprEPR]| ?(?:[(\[][\w ]{{1,4}}[)\]]|\*+|[#%$€£†¹²³])"
_FLAGGED = re.compile(rf"(-?)[$€£]? ?(:|[-+.,]*\d.*?)(?:{_FLAG})?")
_BRACKETED = re.compile(r"([$€£]?) ?\( ?([$€£]?(?!0\d)[.,]?\d[\d.,' ]*?) ?(%?)\)(%?)")
_SIGNS = str.maketrans("\u2212\u2013\uff0d\uff0e\u2019", "---.'")


def number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    group, point = f"[{thousands}]", re.escape(decimal)
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}}"
    return re.compile(rf"[+-]?(?:(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I)


NUMBER = {".": number_pattern(".", f",'{SPACES}"), ",": number_pattern(",", f".'{SPACES}")}


def plain(cell: str) -> str:
    """Replace typographic signs by those of a keyboard."""
    return cell if cell.isascii() else cell.translate(_SIGNS)


def negative(cell: str) -> str | None:
    """Spell a number in brackets with a minus sign, as accountants mean it."""
    match = _BRACKETED.fullmatch(cell) if ")" in cell else None
    return "-" + "".join(match.groups()) if match else None


def unflagged(cell: str) -> str:
    """Strip the flag or unit from `1.5 p`, `1.5*`, `$1.5`, `1.5%` or `: c`."""
    match = _FLAGGED.fullmatch(cell := plain(cell))
    return match[1] + match[2] if match else cell
