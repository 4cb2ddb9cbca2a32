"""Run commands as child processes, and measure their time and memory from outside.

A *sample* is one measurement: a dict of what the command printed as JSON, together with `seconds`
(wall clock, start-up included), `cpu_seconds`, `peak_bytes` and `compiled` (whether it compiled
code). A *case* is one thing to measure. In a *turn*, each case is measured once.

The peak that the system reports for a child is never less than the size of its parent. So the
benchmark's own process must stay small, and leaves all work on large data to children (`call`).
"""

import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import IO, Any, TypeVar

from fastcolor_ooc.base.sizes import parse_size

Sample = dict[str, Any]
Case = TypeVar("Case")
Result = TypeVar("Result")

ROOT = Path(__file__).resolve().parents[2]
TIMEOUT = 3600  # seconds; meant only to end a process that hangs


def our_command(*arguments: object, checkout: Path = ROOT) -> list[str]:
    """Return the command line for `fastcolor-ooc ARGUMENTS --json`, on the source in `checkout`."""
    program = "import sys, fastcolor_ooc.cli as cli; sys.exit(cli.main())"
    return [*python(checkout), "-c", program, *map(str, arguments), "--json"]


def call_command(function: Callable[..., object], *arguments: object) -> list[str]:
    """Return a command line that calls `function` and prints its result as JSON.

    The `arguments` travel as JSON too, so a path arrives as a string.
    """
    encoded = [json.dumps(argument, default=str) for argument in arguments]
    child = [*python(), "-m", "scripts.benchmarks.child"]
    return [*child, function.__module__, function.__name__, *encoded]


def python(checkout: Path = ROOT) -> list[str]:
    """Return a command line for a Python that imports from `checkout` before any other place."""
    search_path = os.pathsep.join(filter(None, [str(checkout), os.environ.get("PYTHONPATH")]))
    return ["env", f"PYTHONPATH={search_path}", sys.executable, "-P"]


def ours(*arguments: object, checkout: Path = ROOT) -> Sample:
    """Return a sample of `fastcolor-ooc ARGUMENTS`. Exit if the command fails."""
    name = " ".join(map(str, arguments[:2]))
    return measure_or_exit(name, our_command(*arguments, checkout=checkout))


def call(function: Callable[..., object], *arguments: object) -> Sample:
    """Call `function` in a child process, and return a sample that includes the dict it returns.

    Exit if the function fails.
    """
    return measure_or_exit(function.__name__, call_command(function, *arguments))


def warm(measure_once: Callable[..., Sample], *arguments: Any, **keywords: Any) -> Sample:
    """Return the sample from `measure_once(...)`, which is called again if it compiled code."""
    sample = measure_once(*arguments, **keywords)
    return measure_once(*arguments, **keywords) if sample["compiled"] else sample


def take_turns(
    cases: Iterable[Case], measure_case: Callable[[Case], Result], repeats: int
) -> dict[Case, list[Result]]:
    """Call `measure_case` on each case in turn, `repeats` times, and return the results by case.

    Taking turns spreads any change in the machine's speed over all the cases.
    """
    results: dict[Case, list[Result]] = {case: [] for case in cases}
    for _ in range(repeats):
        for case, series in results.items():
            series.append(measure_case(case))
    return results


def median_of(samples: list[Sample], key: str = "seconds") -> float:
    return float(median(sample[key] for sample in samples))


def fastest(samples: list[Sample]) -> Sample:
    return min(samples, key=lambda sample: sample["seconds"])


def largest_peak(samples: list[Sample]) -> int:
    return int(max(sample["peak_bytes"] for sample in samples))


def ratios_by_turn(samples: list[Sample], baseline: list[Sample]) -> list[float]:
    """Return each sample's time divided by the time of the `baseline` in the same turn."""
    return [own["seconds"] / base["seconds"] for own, base in zip(samples, baseline, strict=True)]


def over_budget(samples: dict[str, list[Sample]], memory: str) -> list[str]:
    """Return the description of a missed limit for each case whose peak exceeds `memory`."""
    budget = parse_size(memory, "--memory")
    return [f"the memory of {name}" for name in samples if largest_peak(samples[name]) > budget]


def require_same_graph(samples: dict[str, list[Sample]]) -> None:
    """Exit unless all samples that count edges agree on the numbers of vertices and edges."""
    counted = [sample for series in samples.values() for sample in series if "edges" in sample]
    sizes = {(sample["vertices"], sample["edges"]) for sample in counted}
    if len(sizes) != 1:
        sys.exit(f"benchmark: the inputs gave different graphs, with (vertices, edges) of {sizes}")


def measure_or_exit(
    name: str, command: list[str], timeout: float = TIMEOUT, stdin: IO[bytes] | None = None
) -> Sample:
    """Return a sample of `command`. If the command fails, exit with a message about `name`."""
    sample = measure(command, timeout, stdin)
    if "error" in sample:
        sys.exit(f"benchmark: {name}: {sample['error']}")
    return sample


def measure(command: list[str], timeout: float = TIMEOUT, stdin: IO[bytes] | None = None) -> Sample:
    """Run `command` and return its sample, or `{"error": reason}` if it fails or times out.

    A command that times its own work prints `own_seconds`, which replaces the wall clock.
    """
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        with process(command, stdin=stdin or subprocess.DEVNULL, stdout=out, stderr=log) as child:
            timer = threading.Timer(timeout, _kill, [child])
            timer.daemon = True
            timer.start()
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.perf_counter() - started
            timer.cancel()
            child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        log.seek(0)
        output, messages = out.read().decode(errors="replace"), log.read().decode(errors="replace")
    if child.returncode:
        last = "".join(messages.strip().splitlines()[-1:])
        late = seconds >= timeout
        return {"error": f"over {timeout:g} s" if late else f"status {child.returncode} {last}"}
    printed = _parse_output(output)
    seconds = printed.pop("own_seconds", seconds)
    return printed | {
        "seconds": seconds,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_bytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        "compiled": "compiling" in messages,
    }


def _parse_output(output: str) -> Sample:
    """Return the JSON object that a command printed.

    From any other output, return only `colors`: the last number that follows that word, if any.
    """
    with suppress(ValueError):
        if isinstance(printed := json.loads(output), dict):
            return printed
    found = re.findall(r"colors\W{1,4}(\d+)", output, re.IGNORECASE)
    return {"colors": int(found[-1])} if found else {}


@contextmanager
def process(command: list[str], **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Start `command`. If it still runs when the context ends, kill it and its children."""
    with subprocess.Popen(command, start_new_session=True, **streams) as child:
        try:
            yield child
        finally:
            _kill(child)


def _kill(child: subprocess.Popen[bytes]) -> None:
    if child.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)
