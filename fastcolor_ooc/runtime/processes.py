"""Worker processes, for generators that would hold Python's global lock.

A thread borrows a worker, and asks it for one item at a time. The worker computes while the thread
waits, and the other way round, so the two together use one core, as `--threads` promises.

Workers are new interpreters that import only what their tasks name. `multiprocessing` would either
fork a process that has threads, or run the user's main script again. Workers write no files, so
they may be killed at any time.
"""

import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator
from concurrent.futures import CancelledError
from contextlib import suppress
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from typing import Any, TypeVar

from fastcolor_ooc.base import address_space, machine
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.errors import BusyError, FastColorError

Item = TypeVar("Item")
Result = TypeVar("Result")

_POLL_SECONDS = 0.1  # how soon a canceled task, or the death of the parent, is noticed
_ITEM, _RESULT, _ERROR = range(3)  # the kinds of a worker's answers
_NEXT = None  # the request for another item
# The arguments are the connection's descriptor, a module to import, and the parent's `sys.path`.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as m; m.serve()"


def can_start_workers() -> bool:
    """Return whether there is a Python executable to start, which a frozen program lacks."""
    return bool(sys.executable) and not getattr(sys, "frozen", False)


class WorkerPool:
    """Starts as many workers as threads use at once, and keeps them until `close`."""

    def __init__(self) -> None:
        self._started: list[_Worker] = []
        self._idle: list[_Worker] = []
        self._is_closed = False
        self._lock = threading.Lock()

    def prepare(self, count: int, module: str) -> None:
        """Start `count` workers now, which import `module` while this process goes on."""
        for _ in range(count):
            self._started.append(worker := _Worker(module))
            self._idle.append(worker)

    def iterate(
        self, generator: Callable[..., Generator[Item, None, Result]], *arguments: Any
    ) -> Generator[Item, None, Result]:
        """Run `generator(*arguments)` in a worker, and pass on its items, result or exception."""
        worker = self._borrow()
        try:
            kind, value = worker.ask((generator, arguments))
            while kind == _ITEM:
                yield value
                kind, value = worker.ask(_NEXT)
        except BaseException:
            worker.kill()
            raise
        self._idle.append(worker)
        if kind == _ERROR:
            raise value
        result: Result = value
        return result

    def close(self) -> None:
        """End every worker, and wait until its memory is free."""
        with self._lock:
            workers, self._started, self._idle = self._started, [], []
            self._is_closed = True
        for worker in workers:
            worker.kill()
        machine.count_workers(sum(worker.peak_memory for worker in workers))

    def _borrow(self) -> "_Worker":
        with self._lock:
            if self._is_closed:  # after an error, other threads run on for a moment
                raise CancelledError
            if self._idle:
                return self._idle.pop()
            self._started.append(worker := _Worker())
            return worker


class _Worker:
    """The parent's end of one worker process."""

    def __init__(self, module: str = __name__) -> None:
        self.peak_memory = 0
        self._connection, theirs = Pipe()
        with theirs:
            self._process = _start_process(theirs.fileno(), module)

    def ask(self, request: Any) -> tuple[int, Any]:
        """Send a task or `_NEXT`, and return the kind and the value of the answer."""
        try:
            self._connection.send(request)
            while not self._connection.poll(_POLL_SECONDS):
                stop_if_canceled()
            kind, value, self.peak_memory = self._connection.recv()
        except (EOFError, OSError):
            stop_if_canceled()
            raise self._death() from None
        return kind, value

    def kill(self) -> None:
        if self._process.returncode is None:  # a worker that had no task has reported no peak
            self.peak_memory = max(self.peak_memory, machine.peak_memory_of(self._process.pid))
        self._process.kill()
        self._process.wait()

    def _death(self) -> BusyError:
        """Return the error for a worker that has died: a `BusyError`, which keeps the
        checkpoint.
        """
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=1)  # it closes the connection just before it exits
        self.kill()
        status = self._process.returncode
        cause = (
            f"signal {-status}, {signal.strsignal(-status)}" if status < 0 else f"status {status}"
        )
        return BusyError(
            f"a worker process died ({cause}); repeat the command to carry on, with a smaller"
            " --memory if the system ran out of it, or with --threads 1 to do without workers"
        )


def _start_process(descriptor: int, module: str) -> subprocess.Popen[bytes]:
    paths = [path for path in sys.path if isinstance(path, str)]
    try:
        return subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, str(descriptor), module, *paths],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=[descriptor],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # numpy would start one for each core
            process_group=0,  # Ctrl-C is for the parent to handle
        )
    except OSError as error:
        raise BusyError(
            f"cannot start a worker process ({error}); try again, or give --threads 1 to do"
            " without workers"
        ) from None


def serve() -> None:
    """Run the tasks that come through a connection, until the parent closes it or dies."""
    threading.Thread(target=_exit_with_parent, args=(os.getppid(),), daemon=True).start()
    address_space.prepare()
    connection = Connection(int(sys.argv[1]))
    import_module(sys.argv[2])
    with suppress(EOFError, OSError):
        while True:
            kind, value = _run_task(connection)
            connection.send((kind, value, machine.own_peak_memory()))


def _run_task(connection: Connection) -> tuple[int, Any]:
    """Receive a task and send its items. Return the last answer: its result, or its error."""
    generator, arguments = connection.recv()
    items = generator(*arguments)
    while True:
        try:
            item = next(items)
        except StopIteration as end:
            return _RESULT, end.value
        except Exception as error:
            if not isinstance(error, FastColorError):
                error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            return _ERROR, error
        connection.send((_ITEM, item, machine.own_peak_memory()))
        connection.recv()


def _exit_with_parent(parent: int) -> None:
    """Exit this process as soon as `parent` dies.

    The closed connection alone would be noticed only between two items.
    """
    while os.getppid() == parent:
        time.sleep(_POLL_SECONDS)
    os._exit(1)
