"""The code that runs in a Dask worker.

A *map* applies one function to many tasks, which arrive in *batches*. The client puts the map's
function and shared arguments into each worker's data, and a batch looks them up there by name.
Since Dask does not see them as a dependency, it places batches by load alone, and a lost worker
takes nothing with it that the client cannot send again. If the client dies, Dask drops the shared
arguments, which also stops the tasks.
"""

import asyncio
import pickle
import threading
import time
import traceback
from collections.abc import Callable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from distributed import get_worker

from fastcolor_ooc.base.cancel import stop_if_canceled, task_pool
from fastcolor_ooc.base.errors import FastColorError
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.base.version import code_digest
from fastcolor_ooc.files import Location


class Shared:
    """The function and arguments that all tasks of one map share, and the threads that run them."""

    def __init__(self, function: Callable[..., Any], arguments: tuple, threads: int) -> None:
        self.function, self.arguments, self.threads = function, arguments, threads
        self._stopped = threading.Event()
        self._starting = threading.Lock()
        self._pool: ThreadPoolExecutor | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Shared, (self.function, self.arguments, self.threads)

    def __del__(self) -> None:
        release_memory()

    def run(self, batch: "Sealed", is_held: Callable[[], bool]) -> "BatchResult":
        stopped = self._stopped
        with self._starting:
            if stopped.is_set():
                raise CancelledError
            # Use our own threads. Dask may have more than the budget allows, and each of them would
            # keep memory from its last task.
            self._pool = self._pool or task_pool(
                self.threads, lambda: stopped.is_set() or not is_held()
            )
            future = self._pool.submit(self._call, batch)
        return future.result()

    def stop(self) -> None:
        """Cancel the tasks of this map, and wait until none is running."""
        with self._starting:
            self._stopped.set()
        if self._pool:
            self._pool.shutdown()

    def _call(self, batch: "Sealed") -> "BatchResult":
        results, started = [], time.monotonic()
        try:
            for task in pickle.loads(batch.data):
                stop_if_canceled()
                results.append(self.function(task, *self.arguments))
        except CancelledError:
            raise
        except Exception as error:
            if not isinstance(error, FastColorError):
                error.add_note(f"On a worker:\n{traceback.format_exc()}")
            return BatchResult(results, 0, error.with_traceback(None))
        return BatchResult(results, (time.monotonic() - started) / len(results))


class Sealed:
    """Holds `content` as a pickle, so that Dask neither unpickles it on the scheduler
    nor logs it.
    """

    def __init__(self, content: Any) -> None:
        self.data = pickle.dumps(content, pickle.HIGHEST_PROTOCOL)


class Unprepared(NamedTuple):
    """The reply of a worker that has not yet received the map's `Shared`. It names the worker."""

    address: str
    worker: str


class BatchResult(NamedTuple):
    """The results of a batch, and any error that ended it early.

    The error is returned and not raised, so that Dask does not log it as a failure of the worker.
    """

    results: list[Any]
    seconds_each: float = 0
    error: Exception | None = None


def shared_key(name: str, worker: str) -> str:
    # Each worker gets its own key, or Dask would drop the copies as redundant.
    return f"{name}-shared-{worker}"


def run_batch(name: str, batch: Sealed) -> BatchResult | Unprepared:
    """Run a batch of the map `name`, or return `Unprepared` if this worker lacks its `Shared`."""
    worker: Any = get_worker()
    key = shared_key(name, worker.id)
    with suppress(CancelledError):
        if shared := worker.data.get(key):
            return shared.run(batch, partial(worker.data.__contains__, key))
    return Unprepared(worker.address, worker.id)


async def end_map(name: str, dask_worker: Any) -> None:
    if shared := dask_worker.data.get(shared_key(name, dask_worker.id)):
        await asyncio.to_thread(shared.stop)


async def digest() -> str:
    return await asyncio.to_thread(code_digest)


def size_of(file: Location) -> int | None:
    with suppress(OSError):
        return file_info.size if (file_info := file.file_info()) else None
    return None


async def sizes_of(files: Sealed) -> BatchResult:
    try:
        return BatchResult(await asyncio.to_thread(list, map(size_of, pickle.loads(files.data))))
    except (FastColorError, ImportError) as error:
        return BatchResult([], error=error)
