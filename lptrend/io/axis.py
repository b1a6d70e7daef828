"""Which columns make up the time axis, judged from a sample of rows."""

import re
from typing import NamedTuple

import numpy as np

from lptrend.io import headings
from lptrend.io.cells import Row, at
from lptrend.time.text import MONTH


class _Part(NamedTuple):
    """A unit of time that may have a column of its own."""

    name: re.Pattern[str] | None
    counts: range  # its values as numbers
    spelling: str  # its values otherwise
    evident: bool = False  # whether the spelling shows what it is under any name
    full: int | None = None  # if it may go unnamed, the count that shows a whole cycle


_MONTH = _Part(headings.MONTH, range(1, 13), rf"{MONTH}|M\d\d|Q0?\d|annual", evident=True, full=12)
_PERIOD = _Part(headings.PERIOD, range(0), rf"{MONTH}|[MQAS]\d\d?|annual")
_QUARTER = _Part(headings.QUARTER, range(1, 5), r"Q\d")
_DAY = _Part(headings.DAY, range(1, 32), "", full=28)
_HOUR = _Part(headings.HOUR, range(25), r"\d\d?:\d\d")
_CLOCK = _Part(None, range(0), r"\d\d?:\d\d(?::[\d.]+)?(?: ?[ap]m)?", evident=True)


def time_columns(rows: list[Row], first: int, names: Row) -> list[int]:
    """Add to the column of years or dates those that refine it: month, day, hour and the like."""
    columns = [first]

    def extend(part: _Part) -> bool:
        others = sorted(set(range(len(names))) - set(columns), key=lambda j: (abs(j - first), -j))
        known = [tuple(at(row, j) for j in columns) for row in rows]
        found = [j for j in others[:20] if _holds(part, rows, known, j, j - columns[-1], names[j])]
        columns.extend(found[:1])
        return bool(found)

    if all(len(at(row, first).removesuffix(".0")) <= 4 for row in rows):
        if extend(_MONTH):
            if extend(_DAY):
                extend(_HOUR)
        elif not extend(_PERIOD):
            extend(_QUARTER)
    elif ":" not in at(rows[0], first):
        extend(_CLOCK)
    return columns


def _holds(
    part: _Part, rows: list[Row], known: list[tuple[str, ...]], j: int, offset: int, name: str
) -> bool:
    cells = [cell.removesuffix(".0") for row in rows if (cell := at(row, j))]
    if not cells:
        return False
    spelling = re.compile(part.spelling, re.I)
    counts = [int(cell) for cell in cells if cell.isdecimal() and int(cell) in part.counts]
    spelled = sum(bool(spelling.fullmatch(cell)) for cell in cells)
    if part.name and part.name.fullmatch(name):
        return 2 * (len(counts) + spelled) > len(cells)
    repeats = len(set(known)) < len(known) or not all(map(all, known))
    if part.evident and spelled == len(cells):
        return repeats or abs(offset) == 1
    if name or part.full is None or offset != 1 or not repeats or len(counts) < len(cells):
        return False
    return len(set(counts)) > 1 and (max(counts) >= part.full or len(set(known)) <= 2)


def counts_time(cells: list[str], leftmost: bool) -> bool:
    """Tell unnamed years from measurements that happen to lie between 1000 and 3000."""
    values = np.array([float(cell.replace(",", ".")) for cell in cells if re.fullmatch(r"\d+[.,]?\d*", cell)])
    steps = np.diff(values)
    in_order = bool((steps >= 0).all() or (steps <= 0).all())
    return _is_even(steps) or (leftmost and (in_order or _is_even(np.diff(np.unique(values)))))


def _is_even(steps: np.ndarray) -> bool:
    steps = np.abs(steps[steps != 0])
    return len(steps) > 1 and np.isclose(steps, np.median(steps), rtol=0.15).mean() >= 0.7
