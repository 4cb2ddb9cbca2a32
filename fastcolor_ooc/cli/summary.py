"""Format the summary that a command prints, and the lines that several summaries share."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fastcolor_ooc.base.sizes import format_size

Lines = Iterator[tuple[str, str]]  # each line has a title, which may be empty, and a text


def render(lines: Iterable[tuple[str, str]], warnings: Sequence[str]) -> str:
    """Return the lines and then the warnings in two columns, with no control characters."""
    titled = [*lines, *(("Warning", warning) for warning in warnings)]
    rows = (f"{title:<13}{text}" for title, text in titled)
    return "\n".join("".join(c if c.isprintable() else "?" for c in row) for row in rows)


def count(number: int, one: str, many: str = "") -> str:
    """Return `number` followed by the singular `one` or the plural `many`, as in "3 colors"."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def graph_size(vertices: int, edges: int) -> str:
    return f"{count(vertices, 'vertex', 'vertices')}, {count(edges, 'edge')}"


def verdict(result: Any) -> tuple[str, str]:
    """Return the line with the number of colors, and whether that is proved optimal.

    Under `--max-colors`, the line also counts the uncolored vertices.
    """
    proof = "proved optimal" if result.optimal else "not proved optimal"
    if (cap := result.max_colors) is None:
        return "Colors", f"{result.colors:,}, {proof}"
    left_out = count(result.uncolored, "vertex", "vertices") if result.uncolored else "no vertex"
    return "Colors", f"{result.colors:,}, with {left_out} uncolored (--max-colors {cap}), {proof}"


def lower_bound(result: Any, witness_vertices: int | None = None) -> str:
    """Return a text with the lower bound and the kind of its proof, such as "5, by a clique"."""
    size = (
        "" if witness_vertices is None else f" of {count(witness_vertices, 'vertex', 'vertices')}"
    )
    if result.witness != "cliques":
        return f"{result.lower_bound:,}, by a {result.witness}{size}"
    if not result.least_uncolored:
        return f"0 uncolored; the whole graph needs {result.lower_bound:,} colors or more"
    return (
        f"{result.least_uncolored:,} uncolored, by disjoint cliques{size}; the whole graph "
        f"needs {result.lower_bound:,} colors or more"
    )


def cost(result: Any) -> Lines:
    """Yield the lines on the time and the peak memory that the command took."""
    yield "Time", f"{result.seconds:,.1f} s"
    yield "Peak memory", format_size(result.peak_memory_bytes)


def escaped(result: Any) -> Lines:
    """Yield a notice if labels were escaped to keep a spreadsheet from running them as formulas."""
    if result.escaped:
        labels = count(result.escaped, "label")
        yield "Notice", f"{labels} escaped with ' to stay text in spreadsheets; see --no-escape"


def listed(title: str, items: Sequence[str], most: int = 10) -> Lines:
    """Yield a line for each of the first `most` items, with `title` on the first line only."""
    yield from (("" if i else title, item) for i, item in enumerate(items[:most]))
    if len(items) > most:
        yield "", f"and {len(items) - most:,} more"
