import matplotlib
import pytest

matplotlib.use("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")


@pytest.fixture
def no_compute():
    """A context in which dask fails the test if it is asked to compute anything."""
    import dask

    def refuse(*args, **kwargs):
        pytest.fail("dask computed early")

    return lambda: dask.config.set(scheduler=refuse)
