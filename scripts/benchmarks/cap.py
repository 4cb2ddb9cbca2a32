"""Count the vertices that `run --max-colors K` leaves uncolored.

Each graph gets one fresh run. Without --max-colors, K is half of the colors that a run of one
second finds. With --greedy, the graph is also loaded into memory and colored greedily in two
orders. A limit is missed if either order leaves fewer vertices uncolored than we do.
"""

from argparse import ArgumentParser, Namespace

from scripts.benchmarks import arguments, inputs, measuring, tables


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("graphs", nargs="+", type=arguments.existing, help="stores, edge files, or folders of them")
    described = "default: half of each graph's colors"
    add("--max-colors", type=arguments.positive, metavar="K", help=described)
    add("--greedy", action="store_true", help="compare with two greedy colorings in memory")
    arguments.add_memory(parser)
    arguments.add_time_limit(parser)
    arguments.add_seed(parser)


def run(options: Namespace) -> list[str]:
    tables.print_machine()
    greedy_titles = ["Rising degree", "Smallest-last"] if options.greedy else []
    tables.print_header("Graph", "K", "Uncolored", "Bound", *greedy_titles, "Seconds", "Peak MiB")
    missed = []
    for name, store in inputs.each_store(options.graphs, options.scratch, options.memory):
        words = ["run", store, "--fresh", "--memory", options.memory, "--seed", options.seed]
        k = options.max_colors or max(1, measuring.ours(*words, "--time-limit", 1)["colors"] // 2)
        sample = measuring.ours(*words, "--max-colors", k, "--time-limit", options.time_limit)
        greedy = measuring.call(color_greedily, store, k)["uncolored"] if options.greedy else []
        cost = sample["seconds"], tables.mebibytes(sample["peak_bytes"])
        tables.print_row(name, k, sample["uncolored"], sample["least_uncolored"], *greedy, *cost)
        if greedy and sample["uncolored"] > min(greedy):
            missed.append(f"the uncolored vertices of {name}")
    return missed


def color_greedily(store: str, k: int) -> dict[str, list[int]]:
    """Return how many vertices stay `uncolored` with k colors: by rising degree, and smallest-last.

    Only the k-core is colored, since every vertex outside it can be given a color afterward.
    """
    import numpy as np
    import zarr

    from fastcolor_ooc.kernel.cores import decompose
    from fastcolor_ooc.kernel.graph import Adjacency, Graph
    from fastcolor_ooc.kernel.work import complete

    group = zarr.open_group(store, mode="r")
    indptr, indices = group["indptr"][:], group["indices"][:]
    cores = complete(decompose(Adjacency.of(Graph(indptr, indices))))
    core = cores.order[: cores.size(k)]
    inside = np.isin(np.arange(len(indptr) - 1), core)
    degrees = np.diff(np.append(0, np.cumsum(inside[indices]))[indptr])

    def count_uncolored(order: np.ndarray) -> int:
        colors = np.full(len(inside), k)  # k stands for no color
        for vertex in order:
            free = np.ones(k + 1, bool)
            free[colors[indices[indptr[vertex] : indptr[vertex + 1]]]] = False
            free[k] = True
            colors[vertex] = free.argmax()
        return int(np.count_nonzero(colors[core] == k))

    by_degree = core[np.lexsort((core, degrees[core]))]
    return {"uncolored": [count_uncolored(by_degree), count_uncolored(core)]}
