"""Results as a few lines for people."""

from collections.abc import Iterator, Sequence
from typing import Any

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.base.sizes import format_size, size_option
from fastcolor_ooc.converters.source import AS_WRITTEN

Lines = Iterator[tuple[str, str]]


def summarize(command: str, result: Any) -> str:
    summary = _preview if hasattr(result, "first_edges") else _SUMMARIES[command]
    warnings = [("Warning", warning) for warning in getattr(result, "warnings", ())]
    lines = (f"{title:<13}{text}" for title, text in (*summary(result), *warnings))
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)


def _count(number: int, one: str, many: str = "") -> str:
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def _size(vertices: int, edges: int) -> str:
    return f"{_count(vertices, 'vertex', 'vertices')}, {_count(edges, 'edge')}"


def _verdict(result: Any) -> tuple[str, str]:
    if result.optimal:
        return "Colors", f"{result.colors:,}, proved optimal"
    return "Colors", f"{result.colors:,}, not proved optimal"


def _cost(result: Any) -> Lines:
    yield "Time", f"{result.seconds:,.1f} s"
    yield "Peak memory", format_size(result.peak_memory_bytes)


def _escaped(result: Any) -> Lines:
    if result.escaped:
        labels = _count(result.escaped, "label")
        yield "Notice", f"{labels} escaped with ' to stay text in spreadsheets; see --no-escape"


def _convert(result: Any) -> Lines:
    yield "Store", result.store + (" (already up to date)" if result.up_to_date else "")
    yield from _reading(result)
    yield "Graph", _size(result.vertices, result.edges)
    if result.new_edges != result.edges:
        yield "New", f"{_count(result.new_edges, 'edge')} beyond those of the largest input store"
    yield from _cost(result)


def _preview(result: Any) -> Lines:
    yield from _listed("Edges in", result.edge_files)
    yield from _listed("Vertices in", result.vertex_files)
    yield from _listed("Left out", result.left_out)
    if not result.complete:
        yield "Notice", "only the start of the input was listed"
    yield from _listed("Detected", result.detected)
    yield from _listed("Evidence", result.evidence)
    edges = [f"{source!r} -- {target!r}" for source, target in result.first_edges]
    yield from _listed("First edges", edges or ["none near the start"])


def _listed(title: str, items: Sequence[str], most: int = 10) -> Lines:
    yield from (("" if i else title, item) for i, item in enumerate(items[:most]))
    if len(items) > most:
        yield "", f"and {len(items) - most:,} more"


def _reading(result: Any) -> Lines:
    yield from (("" if i else "Detected", line) for i, line in enumerate(result.detected))
    if result.records:
        yield from _records(result.records)
    if not result.records or result.lines > _record_count(result.records):
        yield from _lines(result)
    loops = _count(result.self_loops, "self-loop")
    yield "Dropped", f"{loops}, {_count(result.duplicates, 'repeated edge')}"
    if result.urls != AS_WRITTEN:
        dropped = _count(result.dropped_links, "link")
        example = f", such as {excerpt(result.dropped_example)}" if result.dropped_example else ""
        yield "URLs", f"a vertex for each {result.urls}; dropped {dropped} with no page{example}"


def _lines(result: Any) -> Lines:
    skipped = f"{result.skipped_lines:,} skipped (comments, headers, empty)"
    yield "Lines", f"{result.lines:,} read, {skipped}, {result.bad_lines:,} malformed and dropped"


def _record_count(counts: dict[str, int]) -> int:
    return sum(counts[kind] for kind in ("pages", "redirects", "revisits", "others", "damaged"))


def _records(counts: dict[str, int]) -> Lines:
    kinds = [_count(counts[f"{kind}s"], kind) for kind in ("page", "redirect", "revisit", "other")]
    yield "Records", f"{', '.join(kinds)}, {counts['damaged']:,} damaged and skipped"
    if counts["oversize"]:
        yield "", f"{_count(counts['oversize'], 'page')} too large, and read only at the start"
    if counts["broken"]:
        yield "", f"{_count(counts['broken'], 'page')} with parts that could not be read"


def _run(result: Any) -> Lines:
    if result.converted:
        yield from _reading(result.converted)
    yield "Graph", _size(result.vertices, result.edges)
    yield _verdict(result)
    witness = f"a {result.witness} of {_count(result.witness_vertices, 'vertex', 'vertices')}"
    yield "Lower bound", f"{result.lower_bound:,}, by {witness}"
    if result.advice:
        yield "To do better", result.advice
    if result.class_sizes:
        largest, mean = max(result.class_sizes), result.vertices / result.colors
        times = f"{largest / mean:,.2f} times the mean of {mean:,.1f}"
        yield "Classes", f"the largest has {_count(largest, 'vertex', 'vertices')}, {times}"
    share = f"{100 * result.kernel_edges / max(1, result.edges):.3g}% of the edges"
    kernel = f"{_size(result.kernel_vertices, result.kernel_edges)} ({share})"
    yield "Kernel", kernel if result.kernel_vertices else "none was loaded"
    yield "Passes", str(result.passes)
    if result.matched == 0:
        yield "Previous", "no vertex had a color to keep"
    elif result.matched:
        yield "Previous", f"{result.changed:,} of {result.matched:,} matched vertices changed color"
    if result.output:
        yield "Exported", result.output
    yield from _escaped(result)
    yield from _cost(result)


def _verify(result: Any) -> Lines:
    yield "Graph", f"{_size(result.vertices, result.edges)}; the store is sound"
    if result.proper is None:
        yield "Coloring", "none yet"
    else:
        yield "Coloring", "proper on every edge"
        yield _verdict(result)
        unconfirmed = "unconfirmed; allow more --time-limit or --memory"
        state = "confirmed" if result.lower_bound_confirmed else unconfirmed
        yield "Lower bound", f"{result.lower_bound:,}, by a {result.witness}: {state}"
    yield from _cost(result)


def _info(result: Any) -> Lines:
    origin = f"format {result.format_version}" if result.format_version else "from other software"
    yield "Store", f"{result.store} ({origin}, about {format_size(result.store_bytes)})"
    yield "Graph", _size(result.vertices, result.edges) + ", two-mode" * result.two_mode
    yield "Labels", result.labels + ", with names" * result.names
    if result.urls != AS_WRITTEN:
        version = f", by the Public Suffix List {result.suffix_list}" if result.suffix_list else ""
        yield "URLs", f"a vertex for each {result.urls}{version}"
    yield from (("" if i else "Sources", path) for i, path in enumerate(result.sources[:5]))
    if len(result.sources) > 5:
        yield "", f"and {len(result.sources) - 5:,} more"
    if result.colors is None:
        yield "Colors", "none yet"
    else:
        yield _verdict(result)
        yield "Lower bound", f"{result.lower_bound:,}, by a {result.witness}"
    yield "Needs", f"--memory {size_option(result.min_memory_bytes)} or more"


def _export(result: Any) -> Lines:
    yield "Exported", f"{result.output} ({_count(result.rows, 'row')})"
    yield _verdict(result)
    yield from _escaped(result)


def _report(result: Any) -> Lines:
    yield "Report", result.output
    yield _verdict(result)


_SUMMARIES = {
    "convert": _convert,
    "run": _run,
    "verify": _verify,
    "info": _info,
    "export": _export,
    "report": _report,
}
