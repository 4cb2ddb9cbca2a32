"""The options that several commands share, each declared once.

An option has the name of an argument of the command's public function. An option that is not
given keeps that function's default.
"""

import argparse
from typing import Any, NamedTuple

from fastcolor_ooc.converters.build.options import OPTIONS as READ_OPTIONS
from fastcolor_ooc.converters.source import ReadOptions

TABLE_FILE = "a .parquet, .csv, .tsv or DIMACS .sol file, or - for CSV on standard output"


class CommandOption(NamedTuple):
    """The arguments for argparse's `add_argument`, and the heading to list the option under."""

    flags: tuple[str, ...]
    settings: dict[str, Any]
    heading: str | None


def option(*flags: str, heading: str | None = None, **settings: Any) -> CommandOption:
    return CommandOption(flags, settings, heading)


def _reading_option(name: str) -> CommandOption:
    """Return the command-line option for the field `name` of `ReadOptions`."""
    declared, default = READ_OPTIONS[name], getattr(ReadOptions, name)
    settings: dict[str, Any]
    if declared.metavar:
        settings = {"action": "append" if default == () else "store", "metavar": declared.metavar}
    elif default is None:  # yes, no, or left to detection
        settings = {"action": argparse.BooleanOptionalAction}
    else:
        settings = {"action": "store_true"}
    flag = f"--{name.replace('_', '-')}"
    return option(flag, heading="reading edge files", help=declared.help, **settings)


STORE = option("store", metavar="STORE", help="a path or URL")
MEMORY = option(
    "--memory",
    metavar="SIZE",
    help="ceiling on peak memory, like 512MiB (default: 3/4 of what is free)",
)
THREADS = option(
    "--threads", type=int, metavar="N", help="threads to use (default: the usable cores)"
)
SCRATCH = option(
    "--scratch", metavar="DIR", help="folder for temporary files (default: beside the store)"
)
SCHEDULER = option("--scheduler", metavar="ADDRESS", help="run the passes on this Dask cluster")
MIN_EDGES = option(
    "--min-edges", type=int, metavar="N", help="refuse a graph with fewer edges, and change nothing"
)
TIME_LIMIT = option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="time for narrowing or proving bounds (default: 60)",
)
BY_COLOR = option(
    "--by-color",
    action="store_true",
    help="order the rows by color; with -o FOLDER/, a folder for each",
)
NO_ESCAPE = option(
    "--no-escape",
    action="store_false",
    dest="escape",
    help="leave labels in CSV and TSV as they are, even if a spreadsheet would run them",
)
OUTPUT_STYLE = [
    option("--json", action="store_true", help="print one JSON object in place of the summary"),
    option("--quiet", action="store_true", help="show no progress"),
]
READING = [_reading_option(name) for name in READ_OPTIONS]
