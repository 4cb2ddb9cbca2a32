"""The one way to run a function over many tasks: on threads here, or on a cluster."""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from fastcolor_ooc.machine import release_memory

if TYPE_CHECKING:
    from fastcolor_ooc.files import Location

Result = TypeVar("Result")
_worker = threading.local()


class Executor(Protocol):
    remote: bool  # whether tasks run in other processes

    def map(
        self,
        function: Callable[..., Result],
        tasks: Iterable[Any],
        *shared: Any,
        threads: int,
        ahead: int | None = None,
    ) -> Iterator[Result]:
        """`function(task, *shared)` for each task, in order.

        Tasks may be run twice, and must not change `shared`. The memory of one process holds
        `threads` running tasks, and `ahead` more that wait to be run or consumed (by default,
        as many again).
        """

    def require(self, files: Iterable["Location"], remedy: str) -> None:
        """From now on, refuse any worker that does not see these files as this process does."""

    def close(self) -> None:
        """Stop the tasks of every unfinished `map`, and wait until none can write any more."""


class Threads:
    remote = False

    def __init__(self) -> None:
        self._pools: dict[ThreadPoolExecutor, threading.Event] = {}

    def map(
        self,
        function: Callable[..., Result],
        tasks: Iterable[Any],
        *shared: Any,
        threads: int,
        ahead: int | None = None,
    ) -> Iterator[Result]:
        if threads == 1:
            yield from (function(task, *shared) for task in tasks)
            release_memory()
            return
        canceled = threading.Event()
        pool = task_pool(threads, canceled.is_set)
        self._pools[pool] = canceled
        window: deque[Future[Result]] = deque()
        try:
            for future in submit_each(lambda task: pool.submit(function, task, *shared), tasks):
                window.append(future)
                if len(window) >= threads + (threads if ahead is None else ahead):
                    yield window.popleft().result()
            while window:
                yield window.popleft().result()
        finally:
            self._stop(pool)

    def require(self, files: Iterable["Location"], remedy: str) -> None:
        pass

    def close(self) -> None:
        for pool in list(self._pools):
            self._stop(pool)

    def _stop(self, pool: ThreadPoolExecutor) -> None:
        if canceled := self._pools.pop(pool, None):
            canceled.set()
            pool.shutdown(cancel_futures=True)
            release_memory()


def task_pool(threads: int, is_canceled: Callable[[], bool]) -> ThreadPoolExecutor:
    """Threads on which `stop_if_canceled` asks `is_canceled`."""
    return ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "stop", is_canceled))


def submit_each(
    submit: Callable[[Any], Future[Result]], tasks: Iterable[Any]
) -> Iterator[Future[Result]]:
    """A failure to make a task waits its turn, so the first fault in the input is reported."""
    try:
        for task in tasks:
            yield submit(task)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed


def stop_if_canceled() -> None:
    """For a long task to call now and then: ends it if nobody waits for its result."""
    if (is_canceled := getattr(_worker, "stop", None)) and is_canceled():
        raise CancelledError


def is_handling(*kinds: type[BaseException]) -> bool:
    """Whether this thread is tidying up after an exception of one of these kinds."""
    error = sys.exception()
    while error and not isinstance(error, kinds):
        error = error.__context__
    return error is not None
