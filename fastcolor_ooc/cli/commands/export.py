"""The `export` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.cli.options import (
    BY_COLOR,
    MEMORY,
    NO_ESCAPE,
    OUTPUT_STYLE,
    STORE,
    TABLE_FILE,
    THREADS,
    option,
)
from fastcolor_ooc.cli.summary import Lines, count, escaped, verdict

HELP = "write the colors as a table"
OPTIONS = [
    STORE,
    option("-o", "--output", required=True, metavar="FILE", help=TABLE_FILE),
    option(
        "--witness", action="store_true", help="export only the vertices that prove the lower bound"
    ),
    BY_COLOR,
    NO_ESCAPE,
    MEMORY,
    THREADS,
    *OUTPUT_STYLE,
]


def summarize(result: Any) -> Lines:
    yield "Exported", f"{result.output} ({count(result.rows, 'row')})"
    yield verdict(result)
    yield from escaped(result)
