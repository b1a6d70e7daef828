"""Sphinx settings. The build runs the example scripts, so the figures always match the code."""

import contextlib
import io
import runpy
from pathlib import Path

import matplotlib

project = "lptrend"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
myst_heading_anchors = 2


def draw_figures(app):
    matplotlib.use("agg")
    folder = Path(app.srcdir) / "_figures"
    folder.mkdir(exist_ok=True)
    for script in sorted(Path(app.srcdir).glob("examples/*.py")):
        with contextlib.chdir(folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            runpy.run_path(str(script))
        (folder / f"{script.stem}.txt").write_text(printed.getvalue())


def setup(app):
    app.connect("builder-inited", draw_figures)
