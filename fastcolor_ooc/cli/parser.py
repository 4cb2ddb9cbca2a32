"""Parse the command line into the name of a command and the arguments for its function."""

import argparse
from itertools import dropwhile
from types import ModuleType
from typing import Any, NoReturn

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.cli.commands import COMMANDS

PROGRAM = "fastcolor-ooc"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def parse(arguments: list[str]) -> tuple[str, dict[str, Any]]:
    """Return the command's name and the options that were given, `json` among them."""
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
    for name, command in COMMANDS.items():
        subparser = commands.add_parser(
            name,
            help=command.HELP,
            description=command.HELP,
            argument_default=argparse.SUPPRESS,
            allow_abbrev=False,
        )
        _add_options(subparser, command)

    # Options may stand anywhere: before the command, and between inputs.
    rest = list(dropwhile(lambda argument: argument in ("--json", "--quiet"), arguments))
    if not rest or rest[0] not in commands.choices:
        parser.parse_args(rest)  # prints the help, the version or what is wrong
        parser.error("the command must come first")
    flags = arguments[: len(arguments) - len(rest)]
    return rest[0], vars(commands.choices[rest[0]].parse_intermixed_args(flags + rest[1:]))


def _add_options(parser: argparse.ArgumentParser, command: ModuleType) -> None:
    groups: dict[str | None, Any] = {None: parser}
    for flags, settings, heading in command.OPTIONS:
        if heading not in groups:
            groups[heading] = parser.add_argument_group(heading)
        groups[heading].add_argument(*flags, **settings)
