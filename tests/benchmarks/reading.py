"""`read` against `pandas.read_csv` on a clean CSV of a million rows."""

from pathlib import Path

import numpy as np
import pandas as pd

from lptrend.io import read

ROWS = 1_000_000


def cases(folder):
    """Write the file into `folder` and return `(name, ours, peer)` for each comparison."""
    path = Path(folder) / "clean.csv"
    time = pd.date_range("1900-01-01", periods=ROWS, freq="h", name="time")
    walks = np.random.default_rng(0).normal(size=(ROWS, 2)).cumsum(axis=0).round(4)
    pd.DataFrame(walks, index=time, columns=["north", "south"]).to_csv(path)
    return [
        (
            "read, CSV of 1M rows",
            lambda: read(path),
            lambda: pd.read_csv(path, index_col="time", parse_dates=["time"]),
        )
    ]
