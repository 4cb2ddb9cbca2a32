"""Print the bounds that `run` reaches on public graphs, beside the FastColor paper's colors.

The graphs are in the folder that FASTCOLOR_GRAPHS names (default: ../shared/graphs). Its index.tsv
has the columns `file`, `paper` and `best_colors`. A star marks a number of colors that is proved
optimal. Each graph is converted, colored and verified once, inside this process, so the times leave
out Python's start-up.
"""

import csv
import os
import sys
import tempfile
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

import fastcolor_ooc
from scripts.benchmarks import arguments, tables
from scripts.benchmarks.measuring import ROOT


def add_arguments(parser: ArgumentParser) -> None:
    described = (
        "take the graphs whose path has any of these; default: those the paper left unproved"
    )
    parser.add_argument("words", nargs="*", metavar="WORD", help=described)
    parser.add_argument("--method", choices=["best", "paper"], default="best")
    arguments.add_memory(parser, default=None)
    arguments.add_time_limit(parser)
    arguments.add_seed(parser)


def run(options: Namespace) -> list[str]:
    folder = Path(os.environ.get("FASTCOLOR_GRAPHS", ROOT.parent / "shared" / "graphs"))
    index = folder / "index.tsv"
    if not index.is_file():
        options.error(f"{index} is missing; set FASTCOLOR_GRAPHS to the folder of graphs")
    entries = choose(index, options.words)
    if not entries:
        options.error(f"no graph in {index} matches; give part of a path in its `file` column")
    titles = "Paper", "Known", "Colors", "Lower bound", "Witness", "Run (s)", "Verify (s)"
    tables.print_machine()
    tables.print_header("Graph", *titles, text=["Witness"])
    for entry in entries:
        path = folder / entry["file"]
        try:
            cells = measure(path, options)
        except fastcolor_ooc.FastColorError as error:
            sys.exit(f"benchmark: {error}")
        name = path.name.removesuffix(".gz").removesuffix(".bz2").rpartition(".")[0]
        cells = [name, entry["paper"], entry["best_colors"], *cells]
        tables.print_row(*(cell.replace("*", r"\*") for cell in cells))
    return []


def choose(index: Path, words: list[str]) -> list[dict[str, str]]:
    """Return the rows of `index` whose path contains any of `words`.

    Without words, return the rows whose `paper` has no star. Rows need a value in `best_colors`.
    """
    with index.open(newline="", encoding="utf-8") as file:
        known = [entry for entry in csv.DictReader(file, delimiter="\t") if entry["best_colors"]]
    if words:
        return [entry for entry in known if any(word in entry["file"] for word in words)]
    return [entry for entry in known if entry["paper"].isdigit()]


def measure(path: Path, options: Namespace) -> list[str]:
    """Color and verify the graph in `path`, and return the table's cells from "Colors" on."""
    search = {"method": options.method, "time_limit": options.time_limit, "seed": options.seed}
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        store = Path(folder, "graph.zarr")
        fastcolor_ooc.convert(path, store, memory=options.memory)
        result = fastcolor_ooc.run(store, memory=options.memory, **search)
        started = time.perf_counter()
        confirmed = fastcolor_ooc.verify(store, memory=options.memory).lower_bound_confirmed
        verifying = time.perf_counter() - started
    return [
        f"{result.colors}{'*' if result.optimal else ''}",
        str(result.lower_bound),
        tables.describe_witness(vars(result)),
        f"{result.seconds:.1f}",
        f"{verifying:.1f}" if confirmed else "unconfirmed",
    ]
