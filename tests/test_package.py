import ast
import subprocess
import sys
from pathlib import Path

import pytest

import lptrend

PACKAGE = Path(lptrend.__file__).parent
LAYERS = ["weights", "filtering", "methods", "inference", "labelled", "api", "io", "datasets", "plot", "cli"]


def imports(path):
    """Each imported module, and whether it is imported when the file is."""
    tree = ast.parse(path.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, node in tree.body) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((f"{node.module}.{alias.name}", node in tree.body) for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    files = [*PACKAGE.glob(f"{layer}/*.py"), *PACKAGE.glob(f"{layer}.py")]
    assert files
    for path in files:
        for module, eager in imports(path):
            top, second, *_ = [*module.split("."), ""]
            assert top not in ("pandas", "xarray") or LAYERS.index(layer) > 3, (path.name, module)
            # The plot methods of results are the one exception: they reach `plot` when they are called.
            if top == "lptrend" and (second != "plot" or eager) and layer != "cli":
                assert second in LAYERS[: LAYERS.index(layer) + 1], (path.name, module)


def test_importing_loads_nothing_heavy():
    heavy = "statsmodels", "scipy.signal", "dask", "matplotlib", "numba"
    code = f"import sys, lptrend; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("global_temperature", (144,)),
        ("us_macro", (203, 12)),
        ("us_employment", (120, 23)),
        ("co2", (2284,)),
        ("north_america", (240, 19, 25)),
    ],
)
def test_datasets_are_ready_to_smooth(name, shape):
    assert lptrend.datasets.load(name).lp.smooth("5 years").shape == shape
