"""The `report` command: its options and its summary."""

from typing import Any

from fastcolor_ooc.cli.options import MEMORY, OUTPUT_STYLE, STORE, option
from fastcolor_ooc.cli.summary import Lines, verdict

HELP = "write a web page about the result"
OPTIONS = [
    STORE,
    option("-o", "--output", required=True, metavar="FILE", help="an .html file"),
    MEMORY,
    *OUTPUT_STYLE,
]


def summarize(result: Any) -> Lines:
    yield "Report", result.output
    yield verdict(result)
