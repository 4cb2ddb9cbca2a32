"""Run a function over many tasks in parallel, with bounded memory and with results in order."""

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
        """Yield `function(task, *shared)` for each of the `tasks`, in order.

        A task may be run twice, and must not change `shared`. The other arguments bound the memory:
        - `threads`: how many tasks run at once in one process.
        - `ahead`: how many more may wait to be run or consumed. The default is `threads`.
        - `backlog`: how many further finished results may wait, so that one slow task does not
          stall the others. Use it only for small results.
        - `batch`: on a cluster, how many tasks may be sent together. Use it for quick tasks.
        - `pull`: let the threads take turns at advancing the iterator `tasks`. That suits tasks
          that are costly to produce, such as decompressed text, since no extra thread then competes
          for the cores.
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
        """Require every remote worker to see these `files`. Local threads always do.

        On a cluster, a worker that does not see them causes an `InputError` that ends in `remedy`.
        """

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
    """Yield futures endlessly, for each of which a pool thread takes the next task and runs it.

    After the last task, each future's result is `_END`.
    """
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
    """Yield the results of `futures` in order, taking new futures only while there is room.

    At most `held` are unfinished at a time, and at most `held + backlog` are kept in all.
    """
    window: deque[Future[Result]] = deque()
    for future in futures:
        window.append(future)
        _wait_for_fewer(window, held)
        while window and (len(window) >= held + backlog or (backlog and window[0].done())):
            yield window.popleft().result()
    while window:
        yield window.popleft().result()


def _wait_for_fewer(futures: Iterable[Future[Any]], count: int) -> None:
    """Wait for one of the `futures` to finish, if `count` or more of them are unfinished."""
    unfinished = [future for future in futures if not future.done()]
    if len(unfinished) >= count:
        wait(unfinished, return_when=FIRST_COMPLETED)


def read_ahead(items: Iterable[Result], threads: int) -> Generator[Result, None, None]:
    """Yield the `items`, none of which may be None.

    With more than one thread, the next item is produced in the background while the caller uses the
    current item.
    """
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
    """Yield `submit(task)` for each of the `tasks`.

    If producing or submitting a task fails, yield a failed future in its place and stop. So errors
    are reported in the order of the input.
    """
    try:
        for task in tasks:
            yield submit(task)
    except Exception as error:
        failed: Future[Result] = Future()
        failed.set_exception(error)
        yield failed


class Pool(Generic[Buffer]):
    """Large buffers, made by `make(*arguments)`, that the tasks of one process reuse.

    Reuse avoids the page faults of fresh memory. The pool keeps as many buffers as were ever in use
    at once. A pickled pool arrives empty.
    """

    def __init__(self, make: Callable[..., Buffer], *arguments: Any) -> None:
        self._make, self._arguments = make, arguments
        self.idle: list[Buffer] = []

    def __reduce__(self) -> tuple[Any, ...]:
        return Pool, (self._make, *self._arguments)

    @contextmanager
    def lend(self) -> Iterator[Buffer]:
        """Provide a buffer for the `with` block, making a new one if none is idle."""
        try:
            buffer = self.idle.pop()
        except IndexError:
            buffer = self._make(*self._arguments)
        yield buffer
        self.idle.append(buffer)
