"""One table, written in random combinations of the forms that files take, reads back the same."""

import io
import random

import numpy as np
import pandas as pd
import pytest

from lptrend.io import read

AXES = [
    (pd.Index(range(1981, 2011), name="year"), ["{}"]),
    (pd.Index(1990.125 + np.arange(30) / 4, name="year"), ["{}"]),
    (
        pd.period_range("1999-07", periods=30, freq="M", name="time"),
        ["%Y-%m", "%YM%m", "%b %Y", "%Y|%m", "%Y|%b"],
    ),
    (pd.period_range("1999Q3", periods=30, freq="Q", name="time"), ["%Y Q%q", "%Y-Q%q", "Q%q %Y"]),
    (
        pd.date_range("1999-12-20", periods=30, name="time", unit="us"),
        ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d", "%Y|%m|%d"],
    ),
]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
MARKS = [".", "..", "...", ":", "***", "NA", ""]
TITLES = [
    "Température à Orléans",
    "Table 3: means, 1981 to 2010",
    "# a comment; with, marks",
    "% 2020 edition",
    "",
]
FOOTNOTES = ["Source: an office, 2024", "* provisional", "(1) Revised in 2011.", "# end", ""]


def time_cells(time, form, decimal):
    return (str(time).replace(".", decimal) if form == "{}" else time.strftime(form)).split("|")


def write(frame, form, rng):
    """Return the bytes of a file, and whether it names the columns."""
    sep, mark, decimal = rng.choice(",;\t "), rng.choice(MARKS), rng.choice(".,")
    group = rng.choice(["", "'", "\xa0", "," if decimal == "." else "."])
    signs = str.maketrans({".": decimal, ",": group})

    def numbers(values):
        return [mark if np.isnan(value) else f"{value:,.2f}".translate(signs) for value in values]

    times = [time_cells(time, form, decimal) for time in frame.index]
    order = list(range(len(frame)))[:: rng.choice([1, -1])]
    across = len(times[0]) == 1 and frame.index.dtype != float and rng.random() < 0.2
    named = across or rng.random() < 0.7
    if across:
        rows = [["series", *(times[i][0] for i in order)]]
        rows += [[name, *numbers(frame[name].iloc[order])] for name in frame]
    else:
        labels = ["year", "month", "day"][: len(times[0])] if "|" in form else [rng.choice(["Date", "when"])]
        rows = [[*labels, *frame]] * named + [times[i] + numbers(frame.iloc[i]) for i in order]

    if sep == " ":
        lines = ["".join(f"{cell:>20}" for cell in row) for row in rows]
    else:
        quote_all, end = rng.random() < 0.3, rng.choice(["", "", sep])
        lines = [sep.join(f'"{c}"' if quote_all or sep in c else c for c in row) + end for row in rows]
    if rng.random() < 0.3:
        lines.insert(rng.randrange(2, len(lines) + 1), rng.choice(["", "  ", sep * 2, "# a remark"]))
    lines = rng.sample(TITLES, rng.randrange(4)) + lines + rng.sample(FOOTNOTES, rng.randrange(3))
    return rng.choice(["\n", "\r\n", "\r"]).join(lines).encode(rng.choice(ENCODINGS)), named


@pytest.mark.parametrize("seed", range(300))
def test_round_trip(seed):
    rng, generator = random.Random(seed), np.random.default_rng(seed)
    index, forms = rng.choice(AXES)
    names = ["été", "b", "c"][: rng.randint(1, 3)]
    values = generator.normal(rng.choice([0, 2000]), rng.choice([1, 300, 1e6]), (30, len(names))).round(2)
    values[generator.random(values.shape) < 0.1] = np.nan
    frame = pd.DataFrame(values, index=index, columns=names)

    data, named = write(frame, rng.choice(forms), rng)
    result = read(io.BytesIO(data))
    result = result if named else result.set_axis(names, axis=1)
    pd.testing.assert_frame_equal(result, frame, check_exact=True, check_freq=False)
