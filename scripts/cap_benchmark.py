"""Measure how many vertices `run --max-colors` leaves uncolored, and print a table in Markdown.

Each graph is a store, an edge file or a folder of edge files, and gets one fresh run, which saves
its result in the store. Without `--max-colors`, K is half of the colors that a short run finds.
With `--greedy`, the graph is also loaded into memory and colored greedily in two orders, and the
script exits with status 1 if either leaves out fewer vertices than we do.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path

from little_memory import command, print_row, stores

# In a process of its own, since a child's peak memory starts from the size of its parent.
GREEDY = """
import json, sys, numpy as np, zarr
from fastcolor_ooc.kernel.cores import decompose
from fastcolor_ooc.kernel.graph import Adjacency, Graph
from fastcolor_ooc.kernel.work import complete

store, k = zarr.open_group(sys.argv[1], mode="r"), int(sys.argv[2])
indptr, indices = store["indptr"][:], store["indices"][:]
cores = complete(decompose(Adjacency.of(Graph(indptr, indices))))
core = cores.order[: cores.size(k)]
inside = np.isin(np.arange(len(indptr) - 1), core)
degrees = np.diff(np.append(0, np.cumsum(inside[indices]))[indptr])

def uncolored(order):
    colors = np.full(len(inside), k)
    for v in order:
        free = np.ones(k + 1, bool)
        free[colors[indices[indptr[v] : indptr[v + 1]]]] = False
        free[k] = True
        colors[v] = free.argmax()
    return int(np.count_nonzero(colors[core] == k))

print(json.dumps([uncolored(core[np.lexsort((core, degrees[core]))]), uncolored(core)]))
"""


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("graphs", nargs="+", type=Path, help="stores, edge files, or folders of them")
    add("--max-colors", type=int, metavar="K", help="default: half of each graph's colors")
    add("--greedy", action="store_true", help="compare with two greedy colorings in memory")
    add("--memory", default="512MiB", help="default: %(default)s")
    add("--time-limit", default="60", help="default: %(default)s")
    add("--seed", default="0", help="default: %(default)s")
    add("--scratch", type=Path, default=Path(), help="for converted files; default: here")
    return parser.parse_args()


def greedy_uncolored(store: Path, k: int) -> list[int]:
    """Return how many vertices greedy coloring leaves out: by rising degree, and smallest-last."""
    return json.loads(subprocess.check_output([sys.executable, "-c", GREEDY, store, str(k)]))


def main() -> None:
    options, worse = parse_options(), []
    greedy_titles = ["Rising degree", "Smallest-last"] * options.greedy
    titles = ["K", "Uncolored", "Bound", *greedy_titles, "Seconds", "Peak MiB"]
    print_row("Graph", *titles)
    print_row("---", *["--:"] * len(titles))
    for name, store in stores(options):
        run = ["run", store, "--fresh", "--memory", options.memory, "--seed", options.seed]
        k = options.max_colors or max(1, command(*run, "--time-limit", 1)["colors"] // 2)
        record = command(*run, "--max-colors", k, "--time-limit", options.time_limit)
        greedy = greedy_uncolored(store, k) if options.greedy else []
        counts = k, record["uncolored"], record["least_uncolored"], *greedy
        cost = f"{record['seconds']:.1f}", record["peak_bytes"] >> 20
        print_row(name, *(f"{count:,}" for count in counts), *cost)
        if greedy and record["uncolored"] > min(greedy):
            worse.append(name)
    if worse:
        sys.exit(f"A greedy coloring leaves out fewer vertices of: {', '.join(worse)}")


if __name__ == "__main__":
    main()
