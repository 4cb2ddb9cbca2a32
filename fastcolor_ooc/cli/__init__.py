"""The `fastcolor-ooc` command: parse the options, call one public function, print its result."""

import gc
import json
import os
import sys
from typing import Any, NoReturn, TextIO

import fastcolor_ooc
from fastcolor_ooc.base import address_space
from fastcolor_ooc.base.cancel import finish_cleanups
from fastcolor_ooc.base.errors import ClosedPipe, FastColorError, InputError
from fastcolor_ooc.cli.commands import summarize
from fastcolor_ooc.cli.parser import PROGRAM, parse
from fastcolor_ooc.cli.signals import Stop

# These libraries would start threads beyond --threads, or keep freed memory beyond --memory.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "BLOSC_NTHREADS": "1",
    "ARROW_DEFAULT_MEMORY_POOL": "system",
}


def main() -> NoReturn:
    """Run the command in `sys.argv`, and exit the process with its status."""
    for variable, value in _ENVIRONMENT.items():
        os.environ.setdefault(variable, value)
    # Where SciPy is installed, numba's compiler would load its BLAS, which nothing here calls.
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    sys.setswitchinterval(0.0005)  # threads take the GIL briefly and often; let none wait 5 ms
    as_json = "--json" in sys.argv[1:]
    stop = Stop(
        lambda name, status: _fail(
            f"stopped by {name}; repeat the command to finish", status, as_json
        )
    )
    try:
        with stop:
            command, options = parse(sys.argv[1:])
            stream = _summary_stream(command, options)
            text = _execute(command, options)
    except ClosedPipe as error:
        _exit(error.exit_status)
    except FastColorError as error:
        _fail(str(error), error.exit_status, as_json)
    except Exception as error:
        if address_space.is_exhausted(error):
            _fail(f"the system refused memory; {address_space.REMEDY}", 3, as_json)
        import traceback

        traceback.print_exc()
        _fail(f"a bug: {error!r}; please report it, with the lines above", 70, as_json)
    failure = _write(stream, text)
    if failure and stream is sys.stdout and not isinstance(failure, BrokenPipeError):
        remedy = "the work is done, so make room for the output and repeat the command"
        _fail(f"cannot write to standard output ({failure}); {remedy}", 3, as_json=False)
    _exit(0)


def _summary_stream(command: str, options: dict[str, Any]) -> TextIO:
    """Return standard output, or standard error if `-o -` gives standard output to a table."""
    if command not in ("run", "export") or options.get("output") != "-":
        return sys.stdout
    if options.get("json"):
        raise InputError("-o - and --json both write to standard output; give -o a file")
    return sys.stderr


def _execute(command: str, options: dict[str, Any]) -> str:
    """Call the public function named `command`, and return its result as a summary or as JSON."""
    from dataclasses import asdict

    as_json = options.pop("json", False)
    address_space.prepare()
    gc.disable()  # imports make many objects and no garbage
    function = getattr(fastcolor_ooc, command)
    gc.freeze()
    gc.enable()
    result = function(**{"quiet": False} | options)
    return json.dumps(asdict(result)) if as_json else summarize(command, result)


def _fail(message: str, status: int, as_json: bool) -> NoReturn:
    # Escape control characters, which may come from a user's file and would act on the terminal.
    line = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in message)
    _write(sys.stderr, f"{PROGRAM}: {line}")
    if as_json:
        _write(sys.stdout, json.dumps({"error": message, "exit_status": status}))
    _exit(status)


def _write(stream: TextIO | None, text: str) -> Exception | None:
    """Write a line, and return the error if that fails."""
    if stream is not None:
        encoding = stream.encoding or "ascii"
        try:
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding) + "\n")
            stream.flush()
        except (OSError, RuntimeError) as error:
            return error
    return None


def _exit(status: int) -> NoReturn:
    """Run pending cleanups and exit at once.

    Python's normal shutdown would only waste time on freeing the compiler, since all files are
    closed already.
    """
    finish_cleanups()
    os._exit(status)
