"""An `Executor` that runs tasks on a Dask cluster.

A *map* is one call of `Cluster.map`. Its tasks are sent in *batches*. Tasks and results go through
the scheduler, so both must be small. The arguments that all tasks share may be large, and are sent
directly to each worker, once for each map, when the worker first needs them.
"""

import asyncio
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, wait
from contextlib import suppress
from functools import partial
from itertools import islice
from typing import Any, TypeVar

from distributed import KilledWorker

from fastcolor_ooc.base.cancel import is_handling
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.base.version import code_digest
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.cluster import worker
from fastcolor_ooc.runtime.cluster.link import SchedulerConnection
from fastcolor_ooc.runtime.cluster.worker import BatchResult, Sealed, Shared, Unprepared
from fastcolor_ooc.runtime.executor import Executor, submit_each

Result = TypeVar("Result")

_BATCHES_PER_THREAD = 4  # in flight, so that a slow one does not leave the others idle
# A batch should run for this long, so that Dask's 10 ms for each is a small share. The limit on its
# number of tasks bounds the memory for its results.
_BATCH_SECONDS, _LARGEST_BATCH = 0.25, 32
_DELIVERY_TRIES = 10  # per worker; a few failures are normal while workers restart
# How long to wait for running tasks to stop, so that none writes to scratch afterwards. The short
# wait is for Ctrl-C or a lost connection, where the command must end promptly.
_STOP_SECONDS, _HURRIED_STOP_SECONDS = 60.0, 1.0
_SAME_INSTALL = "install the same fastcolor-ooc, with the same extras, on every machine"


class Cluster(Executor):
    """Runs the tasks of `map` on the workers of a Dask cluster."""

    remote = True

    def __init__(self, link: SchedulerConnection) -> None:
        self.link = link
        self.direct = True  # whether workers accept connections from here
        self.paces: dict[Callable[..., Any], float] = {}  # the seconds that a task takes
        self._maps: set[_Map] = set()
        self._files: dict[Location, str] = {}
        self.vetted: set[Unprepared] = set()

    def require(self, files: Iterable[Location], remedy: str) -> None:
        self._files |= dict.fromkeys(files, remedy)
        self.vetted.clear()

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
        self.link.finish(self.link.begin(self.link.look))
        self.paces.setdefault(function, 0.0 if batch else _BATCH_SECONDS)
        self._maps.add(work := _Map(self, Shared(function, shared, threads)))
        held = threads + (threads if ahead is None else ahead)
        try:
            for future in submit_each(work.submit, work.batches(tasks, batch or _LARGEST_BATCH)):
                work.window.append(future)
                while len(work.window) >= _BATCHES_PER_THREAD * work.slots:
                    yield from work.take(held)
            while work.window:
                yield from work.take(held)
        finally:
            self._end(work)

    def close(self) -> None:
        for work in list(self._maps):
            self._end(work)

    async def vet(self, new: Unprepared) -> None:
        """Raise `InputError` unless the worker `new` has the same code and sees the
        required files.
        """
        if new in self.vetted:
            return
        address = new.address
        try:
            digest = await self._run(address, worker.digest)
        except (ImportError, AttributeError):
            digest = None
        if digest != code_digest():
            raise InputError(f"worker {address} has other code than this program; {_SAME_INSTALL}")
        files = list(self._files)
        ours = await asyncio.to_thread(lambda: list(map(worker.size_of, files)))
        theirs = await self._run(address, worker.sizes_of, Sealed(files))
        if theirs.error:
            raise _located(theirs.error, address)
        for file, here, there in zip(files, ours, theirs.results, strict=True):
            if here not in (None, there):
                raise InputError(f"worker {address} cannot see {file}; {self._files[file]}")
        self.vetted.add(new)

    async def _run(self, address: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return (await self.link.client.run(function, *arguments, workers=[address]))[address]

    def _end(self, work: "_Map") -> None:
        if work in self._maps:
            self._maps.remove(work)
            with suppress(BusyError):  # without a scheduler, workers drop our tasks themselves
                ending = self.link.begin(work.end)
                hurried = is_handling(KeyboardInterrupt, BusyError)
                wait([ending], _HURRIED_STOP_SECONDS if hurried else _STOP_SECONDS)
                ending.cancel()


class _Map:
    """The state of one map.

    `window` holds the batches in flight, each of which is looked after by a coroutine on the Dask
    client's thread.
    """

    def __init__(self, cluster: Cluster, shared: Shared) -> None:
        self.window: deque[Future[BatchResult]] = deque()
        self._unwanted: dict[Future[BatchResult], asyncio.Event] = {}
        self._cluster, self._link, self._client = cluster, cluster.link, cluster.link.client
        self._shared = shared
        self._name = f"fastcolor-{secrets.token_hex(8)}"
        self._deliveries: dict[Unprepared, asyncio.Task[Any]] = {}
        self._failures: Counter[Unprepared] = Counter()
        self._submitted = 0
        self._known = [to for to in cluster.vetted if to.address in self._link.workers]

    def batches(self, tasks: Iterable[Any], largest: int) -> Iterator[list[Any]]:
        """Yield the `tasks` in batches of at most about `largest`.

        Dask spends about 10 ms on each batch, so quick tasks are grouped. Each round makes one
        batch for each worker thread, so that even a few tasks keep every thread busy.
        """
        held: list[Any] = []
        try:
            for task in tasks:
                held.append(task)
                each = len(held) // self.slots
                if each >= largest or each * self._pace >= _BATCH_SECONDS:
                    yield from self._deal(held)
                    held = []
        except Exception:
            yield from self._deal(held)
            raise
        yield from self._deal(held)

    def _deal(self, tasks: list[Any]) -> Iterator[list[Any]]:
        size = max(1, -(-len(tasks) // self.slots))
        return (tasks[start : start + size] for start in range(0, len(tasks), size))

    @property
    def slots(self) -> int:
        """Return how many tasks all the workers together can run at once."""
        threads = self._shared.threads
        return max(1, sum(min(threads, w["nthreads"]) for w in self._link.workers.values()))

    @property
    def _pace(self) -> float:
        return self._cluster.paces[self._shared.function]

    def submit(self, batch: list[Any]) -> Future[BatchResult]:
        self._submitted += 1
        wanted = asyncio.Event()
        outcome = self._link.begin(partial(self._compute, self._submitted, Sealed(batch), wanted))
        self._unwanted[outcome] = wanted
        return outcome

    def take(self, held: int) -> Iterator[Any]:
        """Wait for the oldest batch, and yield its results.

        Only the results of the oldest `held` batches are fetched. The others wait on their workers.
        """
        for future in islice(self.window, held):
            if wanted := self._unwanted.pop(future, None):
                self._client.loop.add_callback(wanted.set)
        results, seconds_each, error = self._link.finish(self.window[0])
        self.window.popleft()
        # The estimate falls only gradually, since one batch of quick tasks may not be typical.
        self._cluster.paces[self._shared.function] = max(seconds_each, self._pace / 4)
        yield from results
        if error:
            raise error

    async def end(self) -> None:
        for future in self.window:
            future.cancel()
        try:
            if self.window:
                await self._link.look()
                addresses = [w.address for w in self._deliveries if w.address in self._link.workers]
                await self._client.run(
                    worker.end_map, self._name, workers=addresses, on_error="ignore"
                )
        finally:
            for delivery in self._deliveries.values():
                if not delivery.cancel() and not delivery.exception() and delivery.result():
                    delivery.result().release()

    async def _compute(self, number: int, batch: Sealed, wanted: asyncio.Event) -> Any:
        # Each of the first batches prepares a worker and goes there, which saves a failed try.
        to = first = self._known.pop() if self._known else None
        served: set[asyncio.Task[Any]] = set()
        while True:
            if to:
                # A delivery that this batch has waited for before has failed, or been lost since.
                if to not in self._deliveries or self._deliveries[to] in served:
                    self._deliveries[to] = asyncio.create_task(self._deliver(to))
                served.add(delivery := self._deliveries[to])
                await asyncio.shield(delivery)
            result = await self._try(number, batch, wanted, first)
            if not isinstance(result, Unprepared):
                return result
            to, first = result, None

    async def _try(
        self, number: int, batch: Sealed, wanted: asyncio.Event, to: Unprepared | None
    ) -> Any:
        place = {"workers": [to.address], "allow_other_workers": True} if to else {}
        future = self._client.submit(
            worker.run_batch, self._name, batch, key=f"{self._name}-{secrets.token_hex(8)}",
            priority=-number, fifo_timeout="1 day", **place,
        )  # fmt: skip
        try:
            await future.exception()
            if future.type is not Unprepared:
                await wanted.wait()
            return await self._client.gather(future, direct=False)
        except KilledWorker:
            raise BusyError(
                "several Dask workers in turn died on one task; see their logs, and try again "
                "with a --memory that is well below their --memory-limit"
            ) from None
        except CancelledError:  # Dask's, not that of this coroutine
            raise self._link.lost() from None
        except (RuntimeError, ImportError, AttributeError) as error:
            if future.status != "error":
                raise
            reason = " ".join(str(error).split()).partition(". ")[0]
            raise InputError(f"the cluster cannot run a task ({reason}); {_SAME_INSTALL}") from None
        finally:
            future.release()

    async def _deliver(self, to: Unprepared) -> Any:
        """Send the shared arguments to the worker `to`, and return the future that keeps them
        there.

        Return None if that failed, for example because the worker has gone.
        """
        key, direct = worker.shared_key(self._name, to.worker), self._cluster.direct
        try:
            await self._cluster.vet(to)
            sent = await self._client.scatter(
                {key: self._shared}, workers=[to.address], direct=direct, timeout=1
            )
        except (OSError, KeyError):
            await self._link.look()
            if to.address in self._link.workers:
                self._cluster.direct = False  # a firewall, it seems; the scheduler can relay
                self._failures[to] += 1
            if self._failures[to] >= _DELIVERY_TRIES:
                raise BusyError(
                    f"Dask worker {to.address} accepts no data; restart it, and try again"
                ) from None
            return None
        return sent[key]


def _located(error: Exception, address: str) -> Exception:
    if isinstance(error, ImportError):
        return InputError(f"worker {address} lacks {error.name}; {_SAME_INSTALL}")
    kind = BusyError if isinstance(error, BusyError) else InputError
    return kind(f"on worker {address}: {error}")
