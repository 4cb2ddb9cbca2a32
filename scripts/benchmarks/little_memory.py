"""Measure how many colors `run` needs when it has little memory.

Each graph gets one fresh run under --memory. With --tenth it gets two. The first is meant to hold
the whole graph in memory. If it proves its coloring optimal, with L colors, the second run gets a
--kernel-memory of a tenth of the adjacency of the L-core. The L-core is what remains after
repeatedly removing the vertices with fewer than L neighbors.
"""

from argparse import ArgumentParser, Namespace

from scripts.benchmarks import arguments, inputs, measuring, tables


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("graphs", nargs="+", type=arguments.existing, help="stores, edge files, or folders of them")
    add("--tenth", action="store_true", help="compare with a run on a tenth of the L-core")
    described = f"the time limit of the first run of --tenth; {arguments.SHOW_DEFAULT}"
    add("--first-limit", type=float, default=10, metavar="SECONDS", help=described)
    arguments.add_memory(parser)
    arguments.add_time_limit(parser, default=180)
    arguments.add_seed(parser)


def run(options: Namespace) -> list[str]:
    tables.print_machine()
    first_titles = ["In memory", "Kernel bytes"] if options.tenth else []
    tables.print_header("Graph", "Edges", *first_titles, "Colors", "Seconds", "Peak MiB")
    worse = []
    for name, store in inputs.each_store(options.graphs, options.scratch, options.memory):
        words = ["run", store, "--fresh", "--memory", options.memory, "--seed", options.seed]
        first, first_cells = None, []
        if options.tenth:
            first = measuring.ours(*words, "--time-limit", options.first_limit)
            if not first["optimal"]:
                tables.print_row(name, first["edges"], tables.describe_colors(first), *[""] * 4)
                continue
            tenth = measuring.call(core_size, store, first["lower_bound"])["bytes"] // 10
            words += ["--kernel-memory", tenth]
            first_cells = [tables.describe_colors(first), tenth]
        sample = measuring.ours(*words, "--time-limit", options.time_limit)
        cost = sample["seconds"], tables.mebibytes(sample["peak_bytes"])
        tables.print_row(name, sample["edges"], *first_cells, tables.describe_colors(sample), *cost)
        if first and sample["colors"] > first["colors"]:
            worse.append(name)
    if options.tenth:
        print("\nMore colors than in memory:", ", ".join(worse) or "none")
    return []


def core_size(store: str, k: int) -> dict[str, int]:
    """Return the `bytes` that the adjacency of the graph's k-core takes in memory."""
    import zarr

    from fastcolor_ooc.base.budget import GraphSize
    from fastcolor_ooc.base.budget.run import adjacency_bytes
    from fastcolor_ooc.kernel.cores import decompose
    from fastcolor_ooc.kernel.graph import Adjacency, Graph
    from fastcolor_ooc.kernel.work import complete

    group = zarr.open_group(store, mode="r")
    cores = complete(decompose(Adjacency.of(Graph(group["indptr"][:], group["indices"][:]))))
    size = cores.size(k)
    return {"bytes": int(adjacency_bytes(GraphSize(size, 2 * int(cores.earlier[:size].sum()))))}
