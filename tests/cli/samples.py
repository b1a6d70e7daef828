import io

import numpy as np
import pandas as pd

from tests.oracles import arma, monthly

Y = monthly((arma((90,), 0.3) + np.arange(90) / 10).round(4))


def parse(text):
    return pd.read_csv(io.StringIO(text), index_col=0)
