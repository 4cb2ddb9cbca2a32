"""Measure what little memory costs in colors, and print a table in Markdown.

Each graph, a store or an edge file, gets one fresh run under `--memory`. With `--tenth` it gets
two: one in memory, and one with `--kernel-memory` at a tenth of the adjacency of its L-core, where
L is the first run's lower bound. A folder stands for the files in it. Runs save their results in
the stores. Each is a process of its own, whose peak memory is measured from outside.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmark import COMMAND, measure
from figures import Record

TIMEOUT = 3600
# In a process of its own, since a child's peak memory starts from the size of its parent.
CORE_BYTES = """
import sys, zarr
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import adjacency_bytes
from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.work import complete

store = zarr.open_group(sys.argv[1], mode="r")
cores = complete(decompose(Adjacency.of(Graph(store["indptr"][:], store["indices"][:]))))
size = cores.size(int(sys.argv[2]))
print(adjacency_bytes(GraphSize(size, 2 * int(cores.earlier[:size].sum()))))
"""


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("graphs", nargs="+", type=Path, help="stores, edge files, or folders of them")
    add("--memory", default="512MiB", help="default: %(default)s")
    add("--time-limit", default="180", help="default: %(default)s")
    add("--seed", default="0", help="default: %(default)s")
    add("--tenth", action="store_true", help="compare with a tenth of the L-core")
    add("--first-limit", default="10", help="of the run in memory; default: %(default)s")
    add("--scratch", type=Path, default=Path(), help="for converted files; default: here")
    return parser.parse_args()


def stores(options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    for given in options.graphs:
        is_folder = given.is_dir() and not (given / "zarr.json").exists()
        for path in sorted(given.iterdir()) if is_folder else [given]:
            if path.is_dir():
                yield path.name, path
                continue
            with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
                store = Path(folder) / "graph.zarr"
                command("convert", path, "-o", store, "--memory", options.memory)
                yield path.name, store


def command(*arguments: object) -> Record:
    record = measure([*COMMAND, *map(str, arguments), "--json"], TIMEOUT)
    if "error" in record:
        sys.exit(f"{arguments[0]} {arguments[1]}: {record['error']}")
    return record


def tenth_of_core(store: Path, lower: int) -> int:
    return int(subprocess.check_output([sys.executable, "-c", CORE_BYTES, store, str(lower)])) // 10


def bounds(record: Record) -> str:
    colors = record["colors"]
    return f"{colors}, proved" if record["optimal"] else f"{record['lower_bound']}..{colors}"


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    options, worse = parse_options(), []
    titles = ["Edges", *["In memory", "Kernel bytes"] * options.tenth, "Colors", "Seconds"]
    print_row("Graph", *titles, "Peak MiB")
    print_row("---", *["--:"] * (len(titles) + 1))
    for name, store in stores(options):
        run = ["run", store, "--fresh", "--memory", options.memory, "--seed", options.seed]
        cells, whole = [], None
        if options.tenth:
            whole = command(*run, "--time-limit", options.first_limit)
            if not whole["optimal"]:
                print_row(name, f"{whole['edges']:,}", bounds(whole), *[""] * 4)
                continue
            tenth = tenth_of_core(store, whole["lower_bound"])
            run, cells = [*run, "--kernel-memory", tenth], [bounds(whole), f"{tenth:,}"]
        record = command(*run, "--time-limit", options.time_limit)
        cost = f"{record['seconds']:.1f}", record["peak_bytes"] >> 20
        print_row(name, f"{record['edges']:,}", *cells, bounds(record), *cost)
        if whole and record["colors"] > whole["colors"]:
            worse.append(name)
    if options.tenth:
        print("\nMore colors than in memory:", ", ".join(worse) or "none")


if __name__ == "__main__":
    main()
