#!/usr/bin/env python3
"""Print a Markdown table of the bounds reached on public graphs, beside the paper's colors.

    quality.py                              the graphs that the paper leaves unproved
    quality.py --time-limit 10 dimacs/      those whose path holds any of the given words
    quality.py --method paper paper/
    quality.py --seed 3 Gnutella25

The graphs are in the folder FASTCOLOR_GRAPHS (default ../shared/graphs), whose index.tsv has the
columns `file`, `paper` and `best_colors`. Each is converted, colored and verified in a temporary
store, with the default budget and threads.
"""

import argparse
import csv
import os
import sys
import tempfile
import time
from pathlib import Path

import fastcolor_ooc

ROOT = Path(__file__).resolve().parent.parent
HEADER = """\
| Graph | Paper | Known | Colors | Lower bound | Witness | Run (s) | Verify (s) |
|---|--:|--:|--:|--:|---|--:|--:|"""


def choose(index: Path, words: list[str]) -> list[dict[str, str]]:
    with index.open(newline="", encoding="utf-8") as file:
        known = [entry for entry in csv.DictReader(file, delimiter="\t") if entry["best_colors"]]
    if words:
        return [entry for entry in known if any(word in entry["file"] for word in words)]
    return [entry for entry in known if entry["paper"].isdigit()]


def measure(path: Path, method: str, time_limit: float, seed: int) -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        store = Path(folder, "graph.zarr")
        fastcolor_ooc.convert(path, store)
        result = fastcolor_ooc.run(store, method=method, time_limit=time_limit, seed=seed)
        started = time.perf_counter()
        confirmed = fastcolor_ooc.verify(store).lower_bound_confirmed
        verifying = time.perf_counter() - started
    return [
        f"{result.colors}{'*' if result.optimal else ''}",
        str(result.lower_bound),
        "clique" if result.witness == "clique" else f"{result.witness_vertices} vertices",
        f"{result.seconds:.1f}",
        f"{verifying:.1f}" if confirmed else "unconfirmed",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument("--method", choices=["best", "paper"], default="best")
    parser.add_argument("--time-limit", type=float, default=60, metavar="SECONDS")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    folder = Path(os.environ.get("FASTCOLOR_GRAPHS", ROOT.parent / "shared" / "graphs"))
    index = folder / "index.tsv"
    if not index.is_file():
        parser.error(f"{index} is missing; set FASTCOLOR_GRAPHS to the folder of graphs")
    entries = choose(index, options.words)
    if not entries:
        parser.error(f"no graph in {index} matches; give part of a path in its `file` column")
    print(HEADER)
    for entry in entries:
        path = folder / entry["file"]
        try:
            cells = measure(path, options.method, options.time_limit, options.seed)
        except fastcolor_ooc.FastColorError as error:
            sys.exit(f"quality.py: {error}")
        name = path.name.removesuffix(".gz").removesuffix(".bz2").rpartition(".")[0]
        cells = [name, entry["paper"], entry["best_colors"], *cells]
        print("|", " | ".join(cells).replace("*", r"\*"), "|", flush=True)


if __name__ == "__main__":
    main()
