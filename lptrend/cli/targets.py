"""Where the command writes. An output appears whole or not at all, and never replaces an input."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

_GRIDS = (".nc", ".nc4", ".zarr")
_FIGURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def is_grid(target: Path) -> bool:
    """Whether the output is NetCDF or Zarr, or else CSV."""
    return target.suffix.lower() in _GRIDS


def is_zarr(target: Path) -> bool:
    return target.suffix.lower() == ".zarr"


def is_store(folder: Path) -> bool:
    return any((folder / name).exists() for name in ("zarr.json", ".zgroup"))


def _holds_input(target: Path, file: str) -> bool:
    try:
        source, place = Path(file).resolve(), target.resolve()
        if file != "-" and (source in place.parents or place in source.parents):
            return True
        return os.path.samestat(target.stat(), os.fstat(sys.stdin.fileno()) if file == "-" else os.stat(file))
    except OSError:  # One of the two does not exist.
        return False


def check(inputs: Sequence[str], output: Path | None, figure: Path | None) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace an input."""
    for target in filter(None, (output, figure)):
        if target.is_dir() and not (is_zarr(target) and (is_store(target) or not any(target.iterdir()))):
            raise ValueError(
                f"cannot write {target}, which is a folder; pass the path of a file or a Zarr store"
            )
        if is_zarr(target) and target.exists() and not target.is_dir():
            raise ValueError(f"cannot write the store {target}, which is a file; pass another path")
        if not target.resolve().parent.is_dir():
            raise ValueError(
                f"cannot write {target}: the folder {target.parent} does not exist; make it first"
            )
        for file in inputs:
            if _holds_input(target, file):
                raise ValueError(f"{target} would overwrite the input {file}; pass another path")
    if output and output.suffix.lower() not in (*_GRIDS, ".csv", ".txt", ""):
        raise ValueError(
            f"cannot write {output.suffix} files; end the name of the output with .csv or .nc, or with .zarr"
        )
    if figure and figure.suffix.lower() not in _FIGURES:
        raise ValueError(f"cannot draw into {figure}; end its name with one of {', '.join(_FIGURES)}")


def _remove(path: Path) -> None:
    for _ in range(5):  # Threads may still be adding chunks to a store.
        if path.is_dir():
            shutil.rmtree(path, ignore_errors=True)
    if not path.is_dir():
        path.unlink(missing_ok=True)


@contextmanager
def _finally(clean_up: Callable[[], None]) -> Iterator[None]:
    """Clean up at the end, also if that is a signal, which then ends the process as it would have."""

    def stop(number: int, frame: object) -> None:
        try:
            clean_up()
        finally:
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)

    in_main = threading.current_thread() is threading.main_thread()
    known = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if in_main and hasattr(signal, name)]
    fatal = [number for number in known if signal.getsignal(number) is signal.SIG_DFL]
    for number in fatal:
        signal.signal(number, stop)
    try:
        yield
    finally:
        clean_up()
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary path, for a file or a store, that becomes `target` if all goes well."""
    if target.exists() and not (
        target.is_file() or target.is_dir()
    ):  # A pipe or a device holds nothing to lose.
        yield target
        return
    suffix, target = target.suffix, target.resolve()
    temporary, earlier = (target.with_name(f".{uuid4().hex}{suffix}") for _ in range(2))

    def clean_up() -> None:
        if earlier.exists() and not target.exists():
            earlier.rename(target)
        _remove(earlier)
        _remove(temporary)

    with _finally(clean_up):
        yield temporary
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        if target.is_dir():  # No folder can replace another in one step.
            target.rename(earlier)
        temporary.replace(target)
