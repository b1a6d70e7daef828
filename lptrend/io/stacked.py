"""Names that are written over several rows."""

from collections import Counter
from itertools import takewhile

from lptrend.io.cells import Row, at, is_comment
from lptrend.io.headings import UNIT

_MOST_ROWS = 6  # above the header, and below it


def joined(rows: list[Row], header: int, names: Row, numeric: list[int], spaced: bool) -> Row:
    """Complete the names that the header repeats or leaves blank, from the rows that touch it.

    `rows` end where the data begin. If the header tells the columns apart, the other rows are details.
    """
    counts = Counter(at(names, j) for j in numeric)
    if len(counts) == len(numeric) and "" not in counts:
        return names

    def belongs(row: Row) -> bool:
        lines_up = not spaced or len(row) == len(names)
        return lines_up and not is_comment(row) and any(at(row, j) for j in numeric)

    def tells_apart(row: Row) -> bool:
        return len({at(row, j) for j in numeric}) > 1

    above = list(takewhile(belongs, rows[:header][::-1][:_MOST_ROWS]))[::-1]
    below = list(takewhile(belongs, rows[header + 1 :][:_MOST_ROWS]))
    stack = [*filter(tells_apart, above), names, *filter(tells_apart, below)]

    def variety(candidate: Row) -> int:
        return len({at(candidate, j) for j in numeric} - {""})

    # A code in capitals, such as CPI, is a whole name.
    plain = _join(
        stack, names, [j for j in numeric if counts[at(names, j)] > 1 or not at(names, j).isupper()]
    )
    # A heading over several columns, such as a merged cell, is stored in the first of them.
    grouped = _join([*(spread(row, numeric) for row in stack[:-1]), stack[-1]], names, numeric)
    is_grouped = variety(grouped) == len(numeric) and all(at(stack[-1], j) for j in numeric)
    if is_grouped and (variety(plain) < len(numeric) or "" in counts):
        return grouped
    return plain if variety(plain) > variety(names) else names


def spread(row: Row, columns: list[int]) -> Row:
    """Repeat each cell in the blanks to its right, among these columns."""
    filled = row + [""] * (max(columns, default=0) + 1 - len(row))
    last = ""
    for j in columns:
        last = filled[j] = filled[j] or last
    return filled


def _join(stack: list[Row], names: Row, columns: list[int]) -> Row:
    result = [at(names, j) for j in range(max(len(names), max(columns) + 1))]
    for j in columns:
        # A cell that is merged downwards may be exported in each of its rows.
        cells = dict.fromkeys(at(row, j) for row in stack)
        result[j] = " ".join(
            cell for cell in cells if cell and (cell == result[j] or not UNIT.fullmatch(cell))
        )
    return result
