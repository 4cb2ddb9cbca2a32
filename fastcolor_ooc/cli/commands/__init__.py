"""One module for each command, named like the public function that the command calls.

Each module has `HELP`, `OPTIONS`, and `summarize`, which turns the function's result into lines.
"""

from types import ModuleType
from typing import Any

from fastcolor_ooc.cli.commands import convert, export, info, report, run, verify
from fastcolor_ooc.cli.summary import render

COMMANDS: dict[str, ModuleType] = {
    "convert": convert,
    "run": run,
    "verify": verify,
    "info": info,
    "export": export,
    "report": report,
}


def summarize(command: str, result: Any) -> str:
    """Return the text that `command` prints for its `result` without `--json`."""
    return render(COMMANDS[command].summarize(result), getattr(result, "warnings", ()))
