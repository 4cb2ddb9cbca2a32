"""The `info` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.base.sizes import format_size, size_option
from fastcolor_ooc.cli.options import MEMORY, OUTPUT_STYLE, STORE
from fastcolor_ooc.cli.summary import Lines, graph_size, listed, lower_bound, verdict
from fastcolor_ooc.converters.source import AS_WRITTEN

HELP = "show sizes, sources, the result and the memory needed"
OPTIONS = [STORE, MEMORY, *OUTPUT_STYLE]


def summarize(result: Any) -> Lines:
    origin = f"format {result.format_version}" if result.format_version else "from other software"
    yield "Store", f"{result.store} ({origin}, about {format_size(result.store_bytes)})"
    yield "Graph", graph_size(result.vertices, result.edges) + ", two-mode" * result.two_mode
    yield "Labels", result.labels + ", with names" * result.names
    if result.urls != AS_WRITTEN:
        version = f", by the Public Suffix List {result.suffix_list}" if result.suffix_list else ""
        yield "URLs", f"a vertex for each {result.urls}{version}"
    yield from listed("Sources", result.sources, most=5)
    if result.colors is None:
        yield "Colors", "none yet"
    else:
        yield verdict(result)
        yield "Lower bound", lower_bound(result)
        yield "Finished", result.finished or "unknown; the last run was stopped, or is still going"
    yield "Needs", f"--memory {size_option(result.min_memory_bytes)} or more"
