"""The `export` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.cli.options import (
    BY_COLOR,
    MEMORY,
    NO_ESCAPE,
    OUTPUT_STYLE,
    SCRATCH,
    STORE,
    TABLE_FILE,
    THREADS,
    option,
)
from fastcolor_ooc.cli.summary import Lines, count, escaped, verdict

HELP = "write the colors as a table, or the graph's edges or rows"
OPTIONS = [
    STORE,
    option(
        "-o",
        "--output",
        required=True,
        metavar="FILE",
        help=f"{TABLE_FILE}; a .col file for the graph in DIMACS form; with --by-color, a .zarr "
        "for each vertex's neighbors",
    ),
    option(
        "--edges",
        action="store_true",
        help="write each edge once, as vertex numbers and not labels; --ids gives their labels",
    ),
    option("--ids", action="store_true", help="put each vertex's number in a first column, id"),
    option(
        "--witness",
        action="store_true",
        help="export only the vertices that prove the lower bound, or the edges among them",
    ),
    BY_COLOR,
    NO_ESCAPE,
    MEMORY,
    THREADS,
    SCRATCH,
    *OUTPUT_STYLE,
]


def summarize(result: Any) -> Lines:
    place = "standard output" if result.output == "-" else result.output
    if result.content == "edges":
        yield "Exported", f"{place} ({count(result.rows, 'edge')})"
        is_dimacs = place.lower().endswith(".col")
        numbers = (
            "the numbers of --ids plus 1" if is_dimacs else "which --ids lists with their labels"
        )
        yield "Notice", f"the ends are not labels but vertex numbers, {numbers}"
    else:
        yield "Exported", f"{place} ({count(result.rows, 'row')})"
    if result.colors is not None:
        yield verdict(result)
    yield from escaped(result)
