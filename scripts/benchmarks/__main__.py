"""Run one of the benchmarks, and print its results in Markdown.

Without a subcommand, `peers` runs. `scripts/benchmark SUBCOMMAND --help` gives a benchmark's
method, options and limits. The exit status is 1 if a limit is missed or a command fails.

Inputs are only read. A measurement that had to compile code is made again.
"""

import argparse
import signal
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from scripts.benchmarks.arguments import existing_folder

DEFAULT = "peers"
MODULES = {
    "peers": "peers",
    "convert": "commands",
    "run": "commands",
    "containers": "containers",
    "formats": "formats",
    "frames": "frames",
    "urls": "urls",
    "include": "include",
    "warc": "warc",
    "nights": "nights",
    "cluster": "cluster",
    "quality": "quality",
    "little-memory": "little_memory",
    "farms": "farms",
    "cap": "cap",
    "changes": "changes",
    "classes": "classes",
    "rows": "rows",
}


def make_parser() -> argparse.ArgumentParser:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser("benchmark", description=__doc__, formatter_class=layout)
    subcommands = parser.add_subparsers(dest="subcommand", metavar="SUBCOMMAND", required=True)
    for name, module_name in MODULES.items():
        module = import_module(f"scripts.benchmarks.{module_name}")
        description = module.__doc__ or ""
        summary = description.partition("\n")[0].replace("%", "%%")
        subparser = subcommands.add_parser(
            name, help=summary, description=description, formatter_class=layout
        )
        module.add_arguments(subparser)
        subparser.add_argument(
            "--scratch",
            type=existing_folder,
            default=Path(),
            metavar="FOLDER",
            help="where temporary files go; default: the current folder",
        )
        subparser.set_defaults(run=module.run, error=subparser.error)
    return parser


def main(arguments: list[str]) -> None:
    if not arguments or arguments[0] not in (*MODULES, "-h", "--help"):
        arguments = [DEFAULT, *arguments]
    options = make_parser().parse_args(arguments)
    with tempfile.TemporaryDirectory(prefix="benchmark-", dir=options.scratch.resolve()) as folder:
        options.scratch = Path(folder)
        missed = options.run(options)
    if missed:
        sys.exit(f"benchmark: missed the limit on {'; '.join(missed)}")


if __name__ == "__main__":
    # SIGTERM raises an exception, as Ctrl-C does, so that no process or scratch file is left.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        main(sys.argv[1:])
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
