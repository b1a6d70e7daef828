"""Record a release: `python record.py FOLDER`, with that release installed.

Use the oldest dependencies that it allows, since their pickles open under newer ones and not the other way.
"""

import contextlib
import gzip
import json
import pickle
import sys
import tempfile
import warnings
from pathlib import Path

import cases
import numpy as np


def write_json(path, entries):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    (folder / "pickles").mkdir(parents=True)
    write_json(folder / "interface.json", cases.interface())
    write_json(folder / "flags.json", cases.flags())
    numbers = {name: cases.sample(call()) for name, call in cases.results().items()}
    for name, thing in cases.stored().items():
        numbers[f"stored {name}"] = cases.numbers_of(thing)  # This fills the caches, which were pickled too.
        path = folder / "pickles" / f"{name.replace(' ', '_')}.pickle.gz"
        path.write_bytes(gzip.compress(pickle.dumps(thing), mtime=0))
    np.savez_compressed(folder / "numbers.npz", **numbers)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        cases.write_inputs()
        pairs = [(line, source) for line in cases.LINES for source in cases.INPUTS]
        write_json(folder / "names.json", {" | ".join(pair): cases.names_written(*pair) for pair in pairs})


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    record(Path(sys.argv[1]).resolve())
