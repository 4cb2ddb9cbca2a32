"""The `convert` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.cli.options import (
    MEMORY,
    MIN_EDGES,
    OUTPUT_STYLE,
    READING,
    SCHEDULER,
    SCRATCH,
    THREADS,
    option,
)
from fastcolor_ooc.cli.summary import Lines, cost, count, graph_size, listed
from fastcolor_ooc.converters.source import AS_WRITTEN

HELP = "sort edge files into a Zarr store"
OPTIONS = [
    option(
        "inputs",
        nargs="+",
        metavar="INPUT",
        help="files, folders, globs or URLs; - is standard input",
    ),
    option("-o", "--output", dest="store", metavar="STORE", help="the store to make"),
    option("--force", action="store_true", help="replace an existing store"),
    MIN_EDGES,
    option(
        "--preview",
        action="store_true",
        help="only show the files, their format and the first edges",
    ),
    MEMORY,
    THREADS,
    SCRATCH,
    SCHEDULER,
    *OUTPUT_STYLE,
    *READING,
]


def summarize(result: Any) -> Lines:
    return _preview(result) if hasattr(result, "first_edges") else _convert(result)


def _convert(result: Any) -> Lines:
    yield "Store", result.store + (" (already up to date)" if result.up_to_date else "")
    yield from reading(result)
    yield "Graph", graph_size(result.vertices, result.edges)
    if result.new_edges != result.edges:
        yield "New", f"{count(result.new_edges, 'edge')} beyond those of the largest input store"
    yield from cost(result)


def _preview(result: Any) -> Lines:
    yield from listed("Edges in", result.edge_files)
    yield from listed("Vertices in", result.vertex_files)
    reasons = zip(result.left_out, result.left_out_reasons, strict=True)
    yield from listed("Left out", [f"{name}: {reason}" for name, reason in reasons])
    if not result.complete:
        yield "Notice", "only the start of the input was listed"
    yield from listed("Detected", result.detected)
    yield from listed("Evidence", result.evidence)
    edges = [f"{source!r} -- {target!r}" for source, target in result.first_edges]
    yield from listed("First edges", edges or ["none near the start"])


def reading(result: Any) -> Lines:
    """Yield the lines on how the input was read: its format, its counts, and what was dropped."""
    yield from (("" if i else "Detected", line) for i, line in enumerate(result.detected))
    if result.records:
        yield from _records(result.records)
    if not result.records or result.lines > _record_count(result.records):
        yield from _lines(result)
    loops = count(result.self_loops, "self-loop")
    yield "Dropped", f"{loops}, {count(result.duplicates, 'repeated edge')}"
    if result.urls != AS_WRITTEN:
        dropped = count(result.dropped_links, "link")
        example = f", such as {excerpt(result.dropped_example)}" if result.dropped_example else ""
        yield "URLs", f"a vertex for each {result.urls}; dropped {dropped} with no page{example}"
    if result.excluded_vertices:
        vertices = count(result.excluded_vertices, "vertex", "vertices")
        yield "Excluded", f"{vertices} and their links, by --include or --exclude"


def _lines(result: Any) -> Lines:
    skipped = f"{result.skipped_lines:,} skipped (comments, headers, empty)"
    yield "Lines", f"{result.lines:,} read, {skipped}, {result.bad_lines:,} malformed and dropped"


def _record_count(counts: dict[str, int]) -> int:
    return sum(counts[kind] for kind in ("pages", "redirects", "revisits", "others", "damaged"))


def _records(counts: dict[str, int]) -> Lines:
    kinds = [count(counts[f"{kind}s"], kind) for kind in ("page", "redirect", "revisit", "other")]
    yield "Records", f"{', '.join(kinds)}, {counts['damaged']:,} damaged and skipped"
    if counts["oversize"]:
        yield "", f"{count(counts['oversize'], 'page')} too large, and read only at the start"
    if counts["broken"]:
        yield "", f"{count(counts['broken'], 'page')} with parts that could not be read"
