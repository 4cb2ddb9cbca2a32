"""Run commands on a temporary folder or S3 bucket, and plant faults in them, for the soak test.

A *place* is where a command's files are: "disk" or "s3". In a command line, `@` stands for the
place's prefix. A *point* is a system call or a request that changes the disk or the bucket. Points
are numbered from 0 within each command, and a fault strikes at one of them.
"""

import errno
import mmap
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NoReturn

import psutil

from fastcolor_ooc import cli
from fastcolor_ooc.files import requests
from scripts.soak.s3_server import S3, aws_settings, refusal

Files = dict[str, bytes]  # contents by relative path

PLACES = {"disk": "", "s3": "s3://soak/"}
WORKER_KILL = "kill of a worker"
_KILLS = ("kill", "torn scratch")  # the faults that kill the command itself
_ORPHAN_SECONDS = 10  # far more than a worker needs to notice that its parent has died
_REFUSALS = ["drop", "forget", refusal(500, "InternalError"), refusal(507, "StorageFull")]
_REFUSALS += [refusal(403, "AccessDenied"), refusal(400, "ExpiredToken")]
_CHANGES = {"os.rename", "os.remove", "os.mkdir", "os.rmdir", "soak.fsync"}


class Fault:
    """One fault of a `kind`, which strikes at point number `at`. By default it only counts points.

    The command and the S3 server are in different processes, so the count is in shared memory.
    """

    def __init__(self, kind: str = "", at: int = -1, draw: random.Random | None = None) -> None:
        draw = draw or random.Random(0)
        self.kind, self.at = kind, at
        self.lasting = draw.random() < 0.5  # whether later writes fail too
        self.errno = draw.choice([errno.ENOSPC, errno.EIO, errno.EDQUOT, errno.EFBIG])
        self.answer = draw.choice(_REFUSALS)
        self._shared = memoryview(mmap.mmap(-1, 24)).cast("q")  # points, struck, process id

    points = property(lambda self: self._shared[0])
    struck = property(lambda self: bool(self._shared[1]))

    def plant(self) -> None:
        """Start watching this process's system calls. Call this in the command's process."""
        self._shared[2] = os.getpid()
        sys.addaudithook(self._on_event)

    def on_request(self, request: Any) -> Any:
        """Return how the S3 server is to fail `request`, or None. This is its `rule`."""
        if request.command not in ("GET", "HEAD") and self._fails():
            return self.answer
        return "drop" if self.struck and self.kind in _KILLS else None

    def _on_event(self, event: str, arguments: tuple[Any, ...]) -> None:
        opens = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        if (opens or event in _CHANGES) and self._fails():
            if self.errno != errno.EFBIG:
                raise OSError(self.errno, os.strerror(self.errno))
            resource.setrlimit(resource.RLIMIT_FSIZE, (20, 20))  # the system cuts writes short

    def _fails(self) -> bool:
        """Count a point, carry out any kill that is due, and return whether the write must fail."""
        now = self.points == self.at
        self._shared[0] += 1
        if now and self.kind == WORKER_KILL:
            now = self._kill_a_worker()
        self._shared[1] |= now
        if now and self.kind in _KILLS:
            os.kill(self._shared[2], signal.SIGKILL)
        return self.kind == "write error" and (now or (self.struck and self.lasting))

    def _kill_a_worker(self) -> bool:
        """Kill a child of the command, and return whether it had one."""
        workers = psutil.Process(self._shared[2]).children()
        if workers:
            workers[0].kill()
        return bool(workers)


class Sandbox:
    """A temporary folder and an S3 server, on which one process runs one command at a time."""

    def __init__(self, root: Path, verbose: bool = False) -> None:
        self.root, self.verbose, self.server = Path(tempfile.mkdtemp(dir=root)), verbose, S3()
        self.disk, self.cache = self.root / "disk", self.root / "cache"
        os.environ.update(aws_settings(self.server.port), XDG_CACHE_HOME=str(self.cache))
        self.place = "disk"

    def load(self, place: str, files: Files) -> None:
        """Delete all files, put `files` in `place`, and run later commands there."""
        self.place = place
        for folder in (self.cache, self.root / "copy"):
            shutil.rmtree(folder, ignore_errors=True)
        write_tree(self.disk, files if place == "disk" else {})
        self.server.buckets["soak"] = dict(files) if place == "s3" else {}
        os.chdir(self.disk)

    def files(self) -> Files:
        with self.server.turn:
            return dict(self.server.buckets["soak"]) | read_tree(self.disk)

    def arguments(self, command: str) -> list[str]:
        verb, *rest = command.replace("@", PLACES[self.place]).split()
        return [verb, "--threads=1", "--memory=1GiB", *rest]  # which may override these

    def call(self, command: str) -> None:
        """Run `command` in this process, so that later forks have its compiled code loaded."""
        cli._execute(*cli.parse([*self.arguments(command), "--quiet"]))

    def fork(self, command: str, fault: Fault | None = None) -> tuple[int, str]:
        """Run `command` in a forked process, and return its exit status and all its output."""
        self.server.rule = fault.on_request if fault else lambda request: None
        reader, writer = os.pipe()
        if not (child := os.fork()):
            self._run_in_child(command, fault, writer)
        os.close(writer)
        output = ThreadPoolExecutor(1).submit(_read_to_end, reader)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        printed = output.result(_ORPHAN_SECONDS)  # a worker that lives on keeps the pipe open
        if self.verbose:
            print(f"$ {command}\n{printed}status {status}")
        return status, printed

    def _run_in_child(self, command: str, fault: Fault | None, output: int) -> NoReturn:
        try:
            os.dup2(output, 1), os.dup2(output, 2)
            signal.alarm(120)  # a command that hangs has failed
            sys.argv = ["fastcolor-ooc", *self.arguments(command)]
            if fault:
                requests.PATIENCE_SECONDS = 0.01
                fault.plant()
            cli.main()
        finally:
            os._exit(70)

    def tear(self, draw: random.Random) -> bool:
        """Damage some scratch files as a power cut might, and return whether there were any."""
        files = read_tree(self.root)
        scratch = sorted(name for name in files if is_scratch(name) and files[name])
        for name in draw.sample(scratch, min(len(scratch), draw.choice([1, 1, 2, 5, 50]))):
            start = files[name][: draw.randrange(len(files[name]))]
            torn = draw.choice([None, b"", start, start.ljust(len(files[name]), b"\0")])
            (self.root / name).unlink()
            if torn is not None:
                (self.root / name).write_bytes(torn)
        return bool(scratch)


def _read_to_end(descriptor: int) -> str:
    with open(descriptor) as pipe:
        return pipe.read()


def is_scratch(path: str) -> bool:
    """Return whether `path` is one of our scratch files. `.fastcolor-notes` is the user's."""
    return ".fastcolor-" in path and ".fastcolor-notes" not in path


def read_tree(folder: Path) -> Files:
    found = (file for file in folder.rglob("*") if file.is_file())
    return {str(file.relative_to(folder)): file.read_bytes() for file in found}


def write_tree(folder: Path, files: Files) -> None:
    """Replace all that is in `folder` with `files`."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
