"""Tables whose times run across the columns, and their turning into the usual form."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice, pairwise

from lptrend.io.cells import TEMPORAL, Kind, Row, at, is_comment, kind
from lptrend.io.locate import Plan, has_number, is_footnote
from lptrend.io.options import Options

# Software that wants a name to start with a letter writes 1990 as X1990 or YR1990.
_PREFIX = re.compile(r"^[A-Z]{1,2}_?(?=\d{4}$)")
_LONGEST_STEP = 25


def find_wide(rows: list[Row], options: Options, fewest: int) -> Plan | None:
    """Find a row of at least `fewest` times with numbers under it."""
    for i, row in enumerate(rows):
        names = [_time(cell) for cell in row]
        time = [j for j, name in enumerate(names) if kind(name) in TEMPORAL]
        if is_comment(row) or len(time) < fewest or not _is_axis(names, time, options):
            continue
        below = [row for row in rows[i + 1 :] if has_number(row, time) and _is_series(row, time)]
        # With no labels to the left, years that go on down the first column are the true axis.
        if below and (time[0] > 0 or options.layout or kind(below[0][0]) not in TEMPORAL):
            return Plan(i, names, time, [], size=len(below), distinct=len(time), clean=True, wide=True)
    return None


def transpose(rows: Iterable[Row], plan: Plan, spaced: bool) -> tuple[list[Row], Plan]:
    """Turn each row into a column, named by the labels that tell it from the others."""
    labels, width = range(plan.time[0]), len(plan.names)
    series: list[Row] = []
    empty: list[Row] = []
    for number, row in enumerate(islice(rows, plan.start + 1, None), plan.start + 2):
        remark = is_comment(row) and len(row) <= plan.time[-1]  # but "% change" may label a series
        if remark or not any(row) or [_time(cell) for cell in row] == plan.names:
            continue
        if _is_series(row, plan.time):
            if any(row[width:]) or (spaced and len(row) < width):
                raise ValueError(f"line {number} has {len(row)} cells under {width} headings; check sep")
            series += [*empty, row]
            empty = []
        elif len(row) > plan.time[-1] and any(row[j] for j in labels):
            empty.append(row)
    # Empty rows at the end are footnotes, unless they are labelled as fully as a series.
    series += [row for row in empty if len(labels) > 1 and all(row[j] for j in labels if at(series[-1], j))]

    variety = {j: len({at(row, j) for row in series}) for j in labels}
    words = [j for j in labels if kind(at(series[0], j)) is Kind.WORD]
    keys = [j for j in (*words, *labels) if variety[j] == len(series)][:1]
    keys = keys or [j for j in labels if variety[j] > 1]
    names = [", ".join(cell for j in keys if (cell := at(row, j))) for row in series]
    turned = [[plan.names[j], *(at(row, j) for row in series)] for j in plan.time]
    numeric = list(range(1, len(series) + 1))
    return turned, replace(plan, start=0, names=["", *names], time=[0], numeric=numeric)


def _is_series(row: Row, time: list[int]) -> bool:
    if not row or (len(row) <= time[-1] and is_footnote(row, row[0], time)):
        return False
    kinds = [kind(cell) for j in time if (cell := at(row, j))]
    return bool(kinds) and 2 * kinds.count(Kind.WORD) <= len(kinds)


def _time(cell: str) -> str:
    return _PREFIX.sub("", cell).partition(" [")[0]


def _is_axis(names: Row, time: list[int], options: Options) -> bool:
    cells = [names[j] for j in time]
    if len(set(cells)) < len(cells):
        return False
    if options.layout == "wide":
        return True
    if (
        any(kind(name) is Kind.NUMBER for name in names)
        or 2 * len(time) < sum(map(bool, names[time[0] :])) - 1
    ):
        return False
    if all(kind(cell) is Kind.TIME or cell.isdecimal() for cell in cells):
        years = [int(cell) for cell in cells if len(cell) == 4]
        steps = [later - earlier for earlier, later in pairwise(years)]
        in_order = any(all(0 < sign * step <= _LONGEST_STEP for step in steps) for sign in (1, -1))
        return in_order and (len(years) in (0, len(cells)) or len(cells) - len(years) > 2)
    return False
