"""Count how generated tables are read: `python -m tests.converters.misreadings FIRST STOP`.

It uses only what every release has, so another one can be counted by putting it on `PYTHONPATH`.
"""

import json
import random
import sys
import tempfile
from pathlib import Path

import fastcolor_ooc
from tests.converters.random_tables import random_table
from tests.converters.reading import read, save


def outcome(seed, folder):
    """Return "right", "misread" or "refused" for the table of this seed, and its warnings."""
    arcs, data = random_table(random.Random(seed))
    path = save(folder, data)
    try:
        is_right = read(path).edges == set(map(frozenset, arcs))
        result = fastcolor_ooc.convert(path, folder / "graph.zarr", force=True, threads=1)
    except fastcolor_ooc.InputError:
        return "refused", ()
    return "right" if is_right else "misread", result.warnings


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        for seed in range(*map(int, sys.argv[1:])):
            print(json.dumps([seed, *outcome(seed, Path(name))]), flush=True)
