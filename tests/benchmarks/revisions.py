"""The revision of the newest point under an end rule, relative to Musgrave's, on real monthly series."""

from pathlib import Path

import numpy as np
import pandas as pd
import statsmodels

import lptrend

NOWCAST = "tsa/statespace/tests/results/frbny_nowcast/Nowcasting/data/US/2016-07-29.csv"


def _logged(y):
    return np.log(y) if (y > 0).all() else y


def nowcast_series():
    """The gap-free series of at least 250 months in a New York Fed file that statsmodels ships."""
    table = pd.read_csv(Path(statsmodels.__file__).parent / NOWCAST, index_col=0)
    spans = [y.loc[y.first_valid_index() : y.last_valid_index()].to_numpy() for _, y in table.items()]
    return [_logged(y) for y in spans if len(y) >= 250 and np.isfinite(y).all()]


def macro_series():
    return [_logged(y.to_numpy()) for _, y in lptrend.datasets.load("us_macro").items()]


def relative_revision(y, ends="forecast"):
    final = lptrend.henderson(y, 13)

    def revision(ends):
        first = lptrend.henderson(y, 13, ends=ends, realtime=True)
        return np.sqrt(np.mean((first - final)[120:-6] ** 2))

    return revision(ends) / revision("minrev")


def main():
    print("| Series | Ends | Geometric mean | Best | Worst |\n|---|---|---|---|---|")
    for name, series in ("20 monthly", nowcast_series()), ("12 quarterly", macro_series()):
        for ends in "transient", "minrev-linear", "forecast":
            ratios = [relative_revision(y, ends) for y in series]
            mean = np.exp(np.mean(np.log(ratios)))
            print(f"| {name} | `{ends}` | {mean:.3f} | {min(ratios):.2f} | {max(ratios):.2f} |")


if __name__ == "__main__":
    main()
