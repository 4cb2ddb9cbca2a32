"""Stop running tasks when their job is canceled, and make sure that cleanup code still runs."""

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
    """Return a thread pool in whose tasks `stop_if_canceled` raises once
    `is_canceled()` is true.
    """
    return ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "stop", is_canceled))


def stop_if_canceled() -> None:
    """Raise `CancelledError` if this thread's task has been canceled.

    A long task should call this now and then. Outside a `task_pool`, it does nothing.
    """
    if (is_canceled := _worker.stop) and is_canceled():
        raise CancelledError


def is_handling(*kinds: type[BaseException]) -> bool:
    """Return whether this thread is handling an exception of one of these `kinds`.

    An exception that was raised while handling such an exception counts too.
    """
    error = sys.exception()
    while error and not isinstance(error, kinds):
        error = error.__context__
    return error is not None


@contextmanager
def cleaning_up(cleanup: Callable[[], None]) -> Iterator[None]:
    """Call `cleanup` at the end of the `with` block, even if a signal ends the process.

    If a signal interrupts `cleanup`, it is called again, so it must be safe to call twice.
    """
    _cleanups.append(cleanup)
    try:
        yield
    finally:
        cleanup()
        _cleanups.remove(cleanup)


def finish_cleanups() -> None:
    """Run all pending `cleaning_up` functions, before the process exits without unwinding."""
    for cleanup in _cleanups[::-1]:
        with suppress(OSError):
            cleanup()
