"""The `verify` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.cli.options import (
    MEMORY,
    OUTPUT_STYLE,
    SCHEDULER,
    SCRATCH,
    STORE,
    THREADS,
    TIME_LIMIT,
    option,
)
from fastcolor_ooc.cli.summary import Lines, cost, count, graph_size, lower_bound, verdict

HELP = "check the store, the coloring and the lower bound"
OPTIONS = [
    STORE,
    option("--colors", metavar="FILE", help="also check this table of vertices and colors"),
    TIME_LIMIT,
    MEMORY,
    THREADS,
    SCRATCH,
    SCHEDULER,
    *OUTPUT_STYLE,
]


def summarize(result: Any) -> Lines:
    yield "Graph", f"{graph_size(result.vertices, result.edges)}; the store is sound"
    has_table = result.table_colors is not None
    if has_table:
        left_out = f", and {result.uncolored:,} left uncolored" if result.uncolored else ""
        yield "Table", f"proper on every edge, with {count(result.table_colors, 'color')}{left_out}"
    if result.colors is None:
        yield "Coloring", "none saved in the store yet"
    else:
        yield "Coloring", "the store's is proper on every edge"
        if not (has_table and result.max_colors):  # `uncolored` is then the table's, and not ours
            yield verdict(result)
        unconfirmed = "unconfirmed; allow more --time-limit or --memory"
        state = "confirmed" if result.lower_bound_confirmed else unconfirmed
        yield "Lower bound", f"{lower_bound(result)}: {state}"
    yield from cost(result)
