"""Where the table lies in the first rows of a file, and which columns hold its times."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from lptrend.io import axis, headings
from lptrend.io.cells import NUMERIC, TEMPORAL, Kind, Row, at, is_comment, kind
from lptrend.io.options import Options

SAMPLE_ROWS = 500

_MAX_CANDIDATES = 12
_NOTE = re.compile(r":( |$)|^[(\[*]|( \S+){3}")  # a colon, a footnote's mark, or a sentence


@dataclass(frozen=True)
class Plan:
    """The place of a table in its rows."""

    start: int  # the first row of data; in a wide table, the row of times
    names: Row  # one for each column, empty where the file gives none
    time: list[int]  # the column of times, or those of year, month, day and hour; in a wide table, all
    numeric: list[int]
    size: int  # rows in the sample
    distinct: int  # different times in the sample
    clean: bool  # no words among the data
    wide: bool = False

    @property
    def named(self) -> bool:
        return self.wide or headings.is_time_name(self.names[self.time[0]])


def sample(rows: Iterable[Row], options: Options) -> list[Row]:
    """Take the first rows, not counting comments. Skipped rows are blanked, to keep line numbers."""
    first = options.skiprows + (options.header if isinstance(options.header, int) else 0)
    taken: list[Row] = []
    count = 0
    for i, row in enumerate(rows):
        taken.append(row if i >= first else [])
        if (count := count + (any(taken[-1]) and not is_comment(row))) >= SAMPLE_ROWS:
            break
    # R numbers the rows from 1 in a column that the header leaves out.
    for header, one, two in zip(taken, taken[1:], taken[2:], strict=False):
        if one[:1] == ["1"] and two[:1] == ["2"] and 1 < len(header) == len(one) - 1:
            header.insert(0, "")
            break
    return taken


def find_long(rows: list[Row], options: Options, spaced: bool) -> Plan | None:
    """Find a table whose times run down a column."""
    header = options.skiprows + options.header if isinstance(options.header, int) else None
    given: list[int] = []
    if options.time:
        if not (found := _given_columns(rows, options)):
            return None
        named_in, given = found
        header = named_in if header is None else header
    first = 0 if header is None else header + 1
    # Below its first line, a delimited table may have keys that begin like comments.
    top = next((i for i, row in enumerate(rows) if len(row) > 1 and not spaced and not is_comment(row)), None)
    lines = {
        i: row
        for i, row in enumerate(rows)
        if i >= first and len(row) > 1 and not (is_comment(row) and (top is None or i < top))
    }

    # Any number will do as a time in a column that the caller or the header declares.
    declared = set(given[:1]) or {
        j for row in rows for j, cell in enumerate(headings.uncommented(row)) if headings.YEAR.fullmatch(cell)
    }
    hits: dict[int, list[int]] = {}
    for i, row in lines.items():
        kinds = [kind(cell) for cell in row]
        values = sum(k in NUMERIC or k is Kind.MISSING for k in kinds)
        for j in given[:1] or range(len(row)):
            k = kind(at(row, j))
            if (k in TEMPORAL or (k is Kind.NUMBER and j in declared)) and values > (k in NUMERIC):
                hits.setdefault(j, []).append(i)

    most = max(map(len, hits.values()), default=0)
    columns = [j for j in sorted(hits) if j in declared or 2 * len(hits[j]) >= most]
    columns.sort(key=lambda j: j not in declared and kind(rows[hits[j][-1]][j]) is not Kind.TIME)
    ranked = []
    for j in columns[:_MAX_CANDIDATES]:
        plan = _plan(rows, lines, hits[j], given or [j], header, options, spaced)
        cells = [rows[i][j] for i in hits[j] if i >= plan.start]
        spelled = any(kind(cell) is Kind.TIME for cell in cells)
        if given or spelled or plan.named or axis.counts_time(cells, leftmost=j == 0):
            ranked.append(((spelled or plan.named, plan.distinct, len(plan.time), plan.named, -j), plan))
    return max(ranked, key=lambda pair: pair[0])[1] if ranked else None


def has_number(row: Row, columns: list[int]) -> bool:
    return any(kind(at(row, j)) in NUMERIC for j in columns)


def is_footnote(row: Row, label: str, numeric: list[int]) -> bool:
    """Tell a note with a number in it, under a table, from one more row."""
    kinds = [kind(cell) for j in numeric if (cell := at(row, j))]
    words, numbers = kinds.count(Kind.WORD), sum(k in NUMERIC for k in kinds)
    return words >= numbers > 0 or (numbers < 2 and bool(_NOTE.search(label)))


def is_prose(row: Row, numeric: list[int], width: int, spaced: bool) -> bool:
    """Tell a sentence that happens to hold a year from a row of data."""
    if not spaced and not any(row[width:]):
        return False
    kinds = [kind(cell) for cell in [*(at(row, j) for j in numeric), *row[width:]] if cell]
    words = kinds.count(Kind.WORD)
    return words > 1 and 2 * words >= len(kinds)


def _given_columns(rows: list[Row], options: Options) -> tuple[int | None, list[int]] | None:
    """Find the header and the positions of the columns in `time`."""
    wanted = [name.casefold() for name in options.time]
    for i, row in enumerate(rows if options.header is not None else []):
        names = [cell.casefold() for cell in headings.uncommented(row)]
        if len(names) > 1 and set(wanted) <= set(names) and not "".join(wanted).isdecimal():
            return i, [names.index(name) for name in wanted]
    width = max(map(len, rows), default=0)
    if all(name.isdecimal() and int(name) < width for name in wanted):
        return None, [int(name) for name in wanted]
    return None


def _plan(
    rows: list[Row],
    lines: dict[int, Row],
    hits: list[int],
    time: list[int],
    header: int | None,
    options: Options,
    spaced: bool,
) -> Plan:
    j = time[0]
    lengths = Counter(len(rows[i]) for i in hits)
    width = max(lengths, key=lambda n: (lengths[n], n))
    numeric = [c for c in range(width) if c != j and _is_numeric([at(rows[i], c) for i in hits])]
    start = _first_row(lines, hits, j, numeric, width, spaced)

    if header is None and options.header is not None:
        last = max((i for i in range(start) if any(rows[i])), default=-1)
        limit = max(lengths) if spaced else None
        header = headings.find_header(rows[: last + 1], j, numeric or [max(1 - j, 0)], limit)
    names = [] if header is None else headings.uncommented(rows[header])
    # Under a header that names the time, a row of numbers is data, whatever stands in its place.
    if header is not None and headings.is_time_name(at(names, j)):
        while start - 1 > header and start - 1 in lines and has_number(rows[start - 1], numeric):
            start -= 1
    width = max(width, len(names), max(time) + 1)
    names = [at(names, c) for c in range(width)]

    data = [rows[i] for i in hits if i >= start]
    if not options.time:
        # A year may be written once, with its later months under a blank.
        undated = [row for i, row in lines.items() if i >= start and any(row) and not at(row, j)]
        time = axis.time_columns(data + undated, j, names)
    return Plan(
        start=start,
        names=names,
        time=time,
        numeric=[c for c in numeric if c not in time],
        size=len(data),
        distinct=len({tuple(at(row, c) for c in time) for row in data}),
        clean=not any(kind(cell) is Kind.WORD for row in islice(data, 20) for cell in row),
    )


def _is_numeric(cells: list[str]) -> bool:
    kinds = Counter(kind(cell) for cell in cells if cell)
    numbers = kinds[Kind.NUMBER] + kinds[Kind.YEAR]
    return bool(kinds) and numbers >= kinds[Kind.WORD] + kinds[Kind.TIME]


def _first_row(
    lines: dict[int, Row], hits: list[int], j: int, numeric: list[int], width: int, spaced: bool
) -> int:
    def is_heading(row: Row) -> bool:
        # Some tables open with a line that gives their first and last year.
        is_span = width > 3 and [cell for cell in row if cell] == [at(lines[hits[1]], j), at(row, 1)]
        return (is_span and kind(at(row, 1)) is Kind.YEAR) or is_prose(row, numeric, width, spaced)

    if len(hits) == 1:
        return hits[0]
    valued = [i for i in hits if has_number(lines[i], numeric) and not is_heading(lines[i])] or hits
    start = valued[0]
    # A detail such as "base, 2015, 100" can pass for data, but it comes before the header.
    if len(valued) > 2 and not any(headings.is_time_name(at(lines[i], j)) for i in lines if i < start):
        named = [i for i in range(start, valued[1]) if headings.is_time_name(at(lines.get(i, []), j))]
        start = valued[1] if named else start
    # Take in the rows just above that lack a value or a readable time, so that none passes for a title.
    for i in sorted((i for i in lines if i < start and any(lines[i])), reverse=True):
        row, cell = lines[i], at(lines[i], j)
        garbled = cell[:1].isdigit() or (kind(cell) is Kind.MISSING and i > min(lines))
        if is_heading(row) or not (kind(cell) in TEMPORAL or (garbled and has_number(row, numeric))):
            break
        start = i
    return start
