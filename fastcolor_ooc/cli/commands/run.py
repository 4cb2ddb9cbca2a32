"""The `run` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.cli.commands.convert import reading
from fastcolor_ooc.cli.options import (
    BY_COLOR,
    MEMORY,
    MIN_EDGES,
    NO_ESCAPE,
    OUTPUT_STYLE,
    READING,
    SCHEDULER,
    SCRATCH,
    TABLE_FILE,
    THREADS,
    TIME_LIMIT,
    option,
)
from fastcolor_ooc.cli.summary import Lines, cost, count, escaped, graph_size, lower_bound, verdict

HELP = "color a graph, verify it and save it"
OPTIONS = [
    option("store", nargs="+", metavar="STORE|INPUT", help="a store, or edge files with -o"),
    option("-o", "--output", metavar="FILE", help=f"also export to {TABLE_FILE}"),
    TIME_LIMIT,
    option(
        "--max-colors",
        type=int,
        metavar="K",
        help="use at most K colors, and leave as few vertices uncolored as possible",
    ),
    option(
        "--method",
        choices=("best", "paper"),
        help="paper: FastColor's own search, after peeling; implies --fresh",
    ),
    option("--fresh", action="store_true", help="start without the saved result"),
    option("--seed", type=int, metavar="N", help="seed of the random choices (default: 0)"),
    option(
        "--kernel-memory",
        metavar="SIZE",
        help="the most for the kernel's adjacency (default: what fits)",
    ),
    MIN_EDGES,
    option(
        "--stable",
        action="store_true",
        help="keep as many colors as possible of the -o FILE, if it exists",
    ),
    option(
        "--previous",
        action="append",
        metavar="OLD",
        help="keep as many colors as possible of this store or table; repeat it, oldest first",
    ),
    option(
        "--changes",
        metavar="FILE",
        help="list the added, vanished and recolored vertices in a .parquet, .csv or .tsv file",
    ),
    option("--balance", action="store_true", help="even out the sizes of the color classes"),
    BY_COLOR,
    NO_ESCAPE,
    MEMORY,
    THREADS,
    SCRATCH,
    SCHEDULER,
    *OUTPUT_STYLE,
    *READING,
]


def summarize(result: Any) -> Lines:
    if result.converted:
        yield from reading(result.converted)
    yield "Graph", graph_size(result.vertices, result.edges)
    yield verdict(result)
    yield "Lower bound", lower_bound(result, result.witness_vertices)
    if result.explanation:
        yield "", result.explanation
    if result.advice:
        yield "To do better", result.advice
    if result.class_sizes:
        largest, mean = max(result.class_sizes), sum(result.class_sizes) / result.colors
        times = f"{largest / mean:,.2f} times the mean of {mean:,.1f}"
        yield "Classes", f"the largest has {count(largest, 'vertex', 'vertices')}, {times}"
    if result.matched is not None:
        yield from _changes(result)
    if result.output:
        yield "Exported", result.output
    yield from escaped(result)
    yield from cost(result)


def _changes(result: Any) -> Lines:
    """Yield the lines that compare this coloring with the most recent earlier coloring."""
    if result.previous_colors is None:
        yield "Changes", "none to count, since there is no earlier export"
        return
    recolored = f"{result.changed:,} of {result.matched:,} recolored"
    yield "Changes", f"{result.added:,} added, {result.vanished:,} vanished, {recolored}"
    yield "", f"the earlier coloring had {count(result.previous_colors, 'color')}"
