"""The one way to run a function over many tasks: on threads here, or on a cluster."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from itertools import takewhile
from typing import Any, Generic, TypeVar

from fastcolor_ooc.base.cancel import task_pool
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.files import Location

Result = TypeVar("Result")
Buffer = TypeVar("Buffer")
_END = object()


class Executor:
    """Runs tasks on threads. `cluster.client.Cluster` does the same on Dask workers."""

    remote = False  # whether tasks run in other processes

    def __init__(self) -> None:
        self._pools: dict[ThreadPoolExecutor, threading.Event] = {}

    def map(
        self,
        function: Callable[..., Result],
        tasks: Iterable[Any],
        *shared: Any,
        threads: int,
        ahead: int | None = None,
        backlog: int = 0,
        pull: bool = False,
        batch: int | None = None,
    ) -> Iterator[Result]:
        """`function(task, *shared)` for each task, in order.

        Tasks may be run twice, and must not change `shared`. The memory of one process holds
        `threads` running tasks, and `ahead` more that wait to be run or consumed (by default,
        as many again). Results that are small may have a `backlog` beyond that, so that a slow
        task holds up no others. `batch` says that tasks are quick, and how many may travel as one.
        With `pull`, the threads take turns to make the tasks too. That suits tasks that are work
        to make, such as unpacked text, since no further thread then competes for the cores.
        """
        if threads == 1:
            yield from (function(task, *shared) for task in tasks)
            release_memory()
            return
        canceled = threading.Event()
        pool = task_pool(threads, canceled.is_set)
        self._pools[pool] = canceled
        held = threads + (threads if ahead is None else ahead)

        def run(task: Any) -> Result:
            return function(task, *shared)

        if pull:
            futures = _pull_each(pool, run, tasks)
        else:
            futures = submit_each(lambda task: pool.submit(run, task), tasks)
        try:
            results = _in_order(futures, held, backlog)
            yield from takewhile(lambda result: result is not _END, results)
        finally:
            self._stop(pool)

    def require(self, files: Iterable[Location], remedy: str) -> None:
        """From now on, refuse any worker that does not see these files as this process does."""

    def close(self) -> None:
        """Stop the tasks of every unfinished `map`, and wait until none can write any more."""
        for pool in list(self._pools):
            self._stop(pool)

    def _stop(self, pool: ThreadPoolExecutor) -> None:
        if canceled := self._pools.pop(pool, None):
            canceled.set()
            pool.shutdown(cancel_futures=True)
            release_memory()


def _pull_each(
    pool: ThreadPoolExecutor, run: Callable[[Any], Any], tasks: Iterable[Any]
) -> Iterator[Future[Any]]:
    """Without end. Past the last task, the results are `_END`."""
    remaining, turn, unclaimed = iter(tasks), threading.Lock(), deque[Future[Any]]()

    def work() -> None:
        try:
            with turn:
                future = unclaimed.popleft()
                task = next(remaining, _END)
            future.set_result(_END if task is _END else run(task))
        except BaseException as error:
            future.set_exception(error)

    while True:
        unclaimed.append(future := Future[Any]())
        pool.submit(work)
        yield future


def _in_order(futures: Iterable[Future[Result]], held: int, backlog: int) -> Iterator[Result]:
    """Their results. No more are taken while `held` are unfinished, or the backlog is full."""
    window: deque[Future[Result]] = deque()
    for future in futures:
        window.append(future)
        _wait_for_fewer(window, held)
        while window and (len(window) >= held + backlog or (backlog and window[0].done())):
            yield window.popleft().result()
    while window:
        yield window.popleft().result()


def _wait_for_fewer(futures: Iterable[Future[Any]], count: int) -> None:
    """Until fewer than `count` are unfinished."""
    unfinished = [future for future in futures if not future.done()]
    if len(unfinished) >= count:
        wait(unfinished, return_when=FIRST_COMPLETED)


def read_ahead(items: Iterable[Result], threads: int) -> Generator[Result, None, None]:
    """`items`, none of which is None. A second thread, if given, makes the next meanwhile."""
    remaining = iter(items)
    if threads == 1:
        yield from remaining
        return
    with task_pool(1, lambda: False) as pool:
        following = pool.submit(next, remaining, None)
        while (item := following.result()) is not None:
            following = pool.submit(next, remaining, None)
            yield item


def submit_each(
    submit: Callable[[Any], Future[Result]], tasks: Iterable[Any]
) -> Iterator[Future[Result]]:
    """A failure to make a task keeps its place, so the input's first fault is reported."""
    try:
        for task in tasks:
            yield submit(task)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed


class Pool(Generic[Buffer]):
    """Large buffers that the tasks of one process reuse, since fresh pages are slow to touch.

    It holds as many as were ever in use at once, until it is dropped. Workers get it empty.
    """

    def __init__(self, make: Callable[..., Buffer], *arguments: Any) -> None:
        self._make, self._arguments = make, arguments
        self.idle: list[Buffer] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self._make, *self._arguments)

    @contextmanager
    def lend(self) -> Iterator[Buffer]:
        try:
            buffer = self.idle.pop()
        except IndexError:
            buffer = self._make(*self._arguments)
        yield buffer
        self.idle.append(buffer)
