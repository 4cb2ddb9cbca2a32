"""The commands and their options, each declared once. An option's name is that of an argument
of the public function, and one that is not given keeps that function's default."""

import argparse
from itertools import dropwhile
from typing import Any, NoReturn

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.converters.build.options import OPTIONS as READING
from fastcolor_ooc.converters.source import ReadOptions

PROGRAM = "fastcolor-ooc"
_FLAG = {"action": "store_true"}


def _option(metavar: str, help: str, **more: Any) -> dict[str, Any]:
    return {"metavar": metavar, "help": help, **more}


_OPTIONS: dict[str, dict[str, Any]] = {
    "memory": _option("SIZE", "ceiling on peak memory, like 512MiB (default: 3/4 of what is free)"),
    "threads": _option("N", "threads to use (default: the usable cores)", type=int),
    "scratch": _option("DIR", "folder for temporary files (default: beside the store)"),
    "scheduler": _option("ADDRESS", "run the passes on this Dask cluster"),
    "json": _FLAG | {"help": "print one JSON object in place of the summary"},
    "quiet": _FLAG | {"help": "show no progress"},
    "force": _FLAG | {"help": "replace an existing store"},
    "preview": _FLAG | {"help": "only show the files, their format and the first edges"},
    "min-edges": _option("N", "refuse a graph with fewer edges, and change nothing", type=int),
    "time-limit": _option(
        "SECONDS", "time for narrowing or proving bounds (default: 60)", type=float
    ),
    "method": {
        "choices": ("best", "paper"),
        "help": "paper: FastColor's own search, after peeling; implies --fresh",
    },
    "fresh": _FLAG | {"help": "start without the saved result"},
    "seed": _option("N", "seed of the random choices (default: 0)", type=int),
    "kernel-memory": _option("SIZE", "the most for the kernel's adjacency (default: what fits)"),
    "previous": _option("OLD", "keep as many colors as possible of this store or exported table"),
    "stable": _FLAG | {"help": "keep as many colors as possible of the -o FILE, if it exists"},
    "balance": _FLAG | {"help": "even out the sizes of the color classes"},
    "by-color": _FLAG | {"help": "order the rows by color; with -o FOLDER/, a folder for each"},
    "witness": _FLAG | {"help": "export only the vertices that prove the lower bound"},
    "no-escape": {
        "action": "store_false",
        "dest": "escape",
        "help": "leave labels in CSV and TSV as they are, even if a spreadsheet would run them",
    },
}
_WORKING = "memory threads scratch scheduler json quiet"
_TABLE = "a .parquet, .csv, .tsv or DIMACS .sol file"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _add_reading(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading edge files")
    for name, option in READING.items():
        flag, default = f"--{name.replace('_', '-')}", getattr(ReadOptions, name)
        if option.metavar:
            action = "append" if default == () else "store"
            group.add_argument(flag, action=action, metavar=option.metavar, help=option.help)
        elif default is None:  # yes, no, or left to detection
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=option.help)
        else:
            group.add_argument(flag, action="store_true", help=option.help)


def parse(arguments: list[str]) -> tuple[str, dict[str, Any]]:
    """The command, and the arguments for its function (and `json`)."""
    parser = _Parser(
        prog=PROGRAM,
        description="Color graphs larger than memory, and prove it when no fewer colors will do.",
        epilog=f"Start with '{PROGRAM} convert edges.tsv -o graph.zarr', then '{PROGRAM} run "
        "graph.zarr'. Exit status: 0 done, 1 a check failed, 2 wrong usage or unreadable input, "
        "3 not enough memory or disk, 70 a bug, 75 try again later, 128 + signal stopped.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, help: str, options: str, reads: bool = False) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=help,
            description=help,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        for option in options.split():
            sub.add_argument(f"--{option}", **_OPTIONS[option])
        if reads:
            _add_reading(sub)
        else:
            sub.add_argument("store", metavar="STORE", help="a path or URL")
        return sub

    guards = "force min-edges preview"
    sub = command("convert", "sort edge files into a Zarr store", f"{guards} {_WORKING}", True)
    inputs = "files, folders, globs or URLs; - is standard input"
    sub.add_argument("inputs", nargs="+", **_option("INPUT", inputs))
    sub.add_argument("-o", "--output", dest="store", **_option("STORE", "the store to make"))

    solving = "time-limit method fresh seed kernel-memory min-edges"
    solving += " stable previous balance by-color no-escape"
    sub = command("run", "color a graph, verify it and save it", f"{solving} {_WORKING}", True)
    sub.add_argument("store", nargs="+", **_option("STORE|INPUT", "a store, or edge files with -o"))
    sub.add_argument("-o", "--output", **_option("FILE", f"also export to {_TABLE}"))

    checking = "time-limit memory threads scheduler json quiet"
    command("verify", "check the store, the coloring and the lower bound", checking)
    command("info", "show sizes, sources, the result and the memory needed", "memory json quiet")

    writing = "witness by-color no-escape memory threads json quiet"
    sub = command("export", "write the colors as a table", writing)
    sub.add_argument("-o", "--output", required=True, **_option("FILE", _TABLE))

    sub = command("report", "write a web page about the result", "memory json quiet")
    sub.add_argument("-o", "--output", required=True, **_option("FILE", "an .html file"))

    # Options may stand anywhere: before the command, and between inputs.
    rest = list(dropwhile(lambda argument: argument in ("--json", "--quiet"), arguments))
    if not rest or rest[0] not in commands.choices:
        parser.parse_args(rest)  # prints the help, the version or what is wrong
        parser.error("the command must come first")
    flags = arguments[: len(arguments) - len(rest)]
    return rest[0], vars(commands.choices[rest[0]].parse_intermixed_args(flags + rest[1:]))
