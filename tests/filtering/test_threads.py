import multiprocessing
import os

import numpy as np
import pytest

import lptrend


def total():
    return lptrend.smooth(np.ones(3_000_000), 13).sum()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_forked_process_gets_threads_of_its_own():
    assert total() == pytest.approx(3e6)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(total).get(60) == pytest.approx(3e6)
