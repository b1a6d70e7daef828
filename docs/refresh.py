"""Run the manual's code, and put what it prints and draws into the pages: `make figures`.

A text block that follows a Python block holds that block's output. The figures that a page shows are kept in
`figures`, so that they show in the repository too.
"""

import contextlib
import io
import re
import runpy
import shutil
import tempfile
from pathlib import Path

DOCS = Path(__file__).resolve().parent
PAGES = [DOCS.parent / "README.md", *sorted(DOCS.glob("*.md"))]
SAMPLE = re.compile(r"^```python\n((?:(?!```).*\n)*)```\n(\n```text\n(?:(?!```).*\n)*```\n)?", re.MULTILINE)


def with_output(page: Path) -> str:
    """The page's text, with each output as its code gives it now. The code runs in the working folder."""
    names = {"__name__": "__main__"}

    def run(sample: re.Match[str]) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(sample[1], str(page), "exec"), names)
        output = "".join(f"{line.rstrip()}\n" for line in printed.getvalue().splitlines())
        return f"```python\n{sample[1]}```\n" + (f"\n```text\n{output}```\n" if sample[2] else "")

    return SAMPLE.sub(run, page.read_text("utf-8"))


def shown_figures() -> set[str]:
    return {name for page in PAGES for name in re.findall(r"figures/(\w+\.png)", page.read_text("utf-8"))}


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for page in PAGES:
            page.write_text(with_output(page), "utf-8")
        for script in DOCS.glob("examples/*.py"):
            runpy.run_path(str(script))
        for name in shown_figures():
            shutil.copy(name, DOCS / "figures")


if __name__ == "__main__":
    main()
