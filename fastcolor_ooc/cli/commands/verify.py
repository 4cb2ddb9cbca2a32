"""The `verify` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.cli.options import MEMORY, OUTPUT_STYLE, SCHEDULER, STORE, THREADS, TIME_LIMIT
from fastcolor_ooc.cli.summary import Lines, cost, graph_size, verdict

HELP = "check the store, the coloring and the lower bound"
OPTIONS = [STORE, TIME_LIMIT, MEMORY, THREADS, SCHEDULER, *OUTPUT_STYLE]


def summarize(result: Any) -> Lines:
    yield "Graph", f"{graph_size(result.vertices, result.edges)}; the store is sound"
    if result.proper is None:
        yield "Coloring", "none yet"
    else:
        yield "Coloring", "proper on every edge"
        yield verdict(result)
        unconfirmed = "unconfirmed; allow more --time-limit or --memory"
        state = "confirmed" if result.lower_bound_confirmed else unconfirmed
        yield "Lower bound", f"{result.lower_bound:,}, by a {result.witness}: {state}"
    yield from cost(result)
