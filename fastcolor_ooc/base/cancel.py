"""How running work learns that it should stop, and what it must still do then."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress


class _ThreadState(threading.local):
    stop: Callable[[], bool] | None = None  # a default is quicker to read than an absent attribute


_worker = _ThreadState()
_cleanups: list[Callable[[], None]] = []


def task_pool(threads: int, is_canceled: Callable[[], bool]) -> ThreadPoolExecutor:
    """Threads on which `stop_if_canceled` asks `is_canceled`."""
    return ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "stop", is_canceled))


def stop_if_canceled() -> None:
    """For a long task to call now and then: ends it if nobody waits for its result."""
    if (is_canceled := _worker.stop) and is_canceled():
        raise CancelledError


def is_handling(*kinds: type[BaseException]) -> bool:
    """Whether this thread is tidying up after an exception of one of these kinds."""
    error = sys.exception()
    while error and not isinstance(error, kinds):
        error = error.__context__
    return error is not None


@contextmanager
def cleaning_up(cleanup: Callable[[], None]) -> Iterator[None]:
    """A `finally` that a stop signal can neither skip nor cut short, so it may be run twice."""
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        cleanup()
        _cleanups.remove(cleanup)


def finish_cleanups() -> None:
    """For a process that is about to exit without unwinding."""
    for cleanup in _cleanups[::-1]:
        with suppress(OSError):
            cleanup()
