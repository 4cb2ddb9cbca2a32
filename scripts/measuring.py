"""What the benchmarks share: each measurement is a process of its own, watched from outside."""

import json
import os
import platform
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib import metadata
from pathlib import Path
from typing import IO, Any

from figures import FLOOR, OURS, Record

HERE = Path(__file__).resolve().parent
COMMAND = [sys.executable, "-Pc", "import sys, fastcolor_ooc.cli as c; sys.exit(c.main())"]


@contextmanager
def process(command: list[str], **streams: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A process that does not outlive the context, and neither do its children."""
    with subprocess.Popen(command, start_new_session=True, **streams) as child:
        try:
            yield child
        finally:
            kill(child)


def kill(child: subprocess.Popen[bytes]) -> None:
    if child.returncode is None:
        with suppress(ProcessLookupError):
            os.killpg(child.pid, signal.SIGKILL)


def measure(command: list[str], timeout: float, stdin: IO[bytes] | None = None) -> Record:
    """Run a command to its end. A child's peak starts from our own size, so this script imports
    nothing large until the measurements are over."""
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        started = time.perf_counter()
        with process(command, stdin=stdin or subprocess.DEVNULL, stdout=out, stderr=log) as child:
            timer = threading.Timer(timeout, kill, [child])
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
    facts = read_facts(output)
    return facts | {
        "seconds": facts.pop("own_seconds", seconds),
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "peak_bytes": usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024),
        "compiled": "compiling" in messages,
    }


def required(name: str, command: list[str], timeout: float = 3600, stdin: Any = None) -> Record:
    """`measure`, for a command that must succeed."""
    if "error" in (sample := measure(command, timeout, stdin)):
        sys.exit(f"benchmark: {name}: {sample['error']}")
    return sample


def read_facts(output: str) -> Record:
    """A JSON object, or else the last number that follows the word "colors"."""
    with suppress(ValueError):
        if isinstance(facts := json.loads(output), dict):
            return facts
    found = re.findall(r"colors\W{1,4}(\d+)", output, re.IGNORECASE)
    return {"colors": int(found[-1])} if found else {}


def describe_machine(tools: list[str]) -> str:
    processor = platform.machine()
    with suppress(OSError, IndexError):
        processor = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    names = [OURS, *("zarr" if tool == FLOOR else tool for tool in tools)]
    versions = ", ".join(f"{name} {metadata.version(name)}" for name in names)
    hardware = f"{processor}, {os.cpu_count()} cores, {memory:.0f} GiB"
    return f"{hardware}; Python {platform.python_version()}, {versions}"


def generate(kind: str, vertices: int, file: Path) -> Path:
    with file.open("wb") as text:
        command = [sys.executable, str(HERE / "generate.py"), kind, str(vertices)]
        if status := subprocess.run(command, stdout=text).returncode:
            sys.exit(status)
    return file


def read_through(file: Path) -> None:
    """Bring a file into the page cache, which some machines empty within minutes."""
    with file.open("rb") as stream:
        while stream.read(2**20):
            pass


def run_script(main: Callable[[], None]) -> None:
    """Stop signals unwind it, so that no process or file is left."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        main()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
