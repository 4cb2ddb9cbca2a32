"""Connect to a Dask scheduler, and wait for work on it without ever hanging."""

import asyncio
import secrets
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from distributed import Client
from distributed.comm import get_address_host

from fastcolor_ooc.base.budget import Workers
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files.address import Address

Result = TypeVar("Result")

CONNECT_SECONDS = 10.0  # ample for a running scheduler; a wrong address should fail soon
# How long to wait without any worker, or without an answer from the scheduler. That leaves time for
# a worker to restart.
ABSENCE_SECONDS = 60.0
_LOOK_SECONDS = 1.0  # between requests for the list of workers, to spare the scheduler


class SchedulerConnection:
    """A connection to a Dask scheduler, which keeps track of its workers."""

    def __init__(self, scheduler: Any) -> None:
        """Connect to the address `scheduler`. If it is a `Client`, use that and never close it."""
        self._owned = not isinstance(scheduler, Client)
        self.client: Any = _connect(scheduler) if self._owned else scheduler
        if self.client.asynchronous or self.client.status != "running":
            raise InputError("the Dask client is closed or asynchronous; give an open, plain one")
        self.address = self.client.scheduler.address
        self.workers: dict[str, dict[str, Any]] = {}  # by address, as last seen
        self._seen = time.monotonic()
        self._looking: Future[Any] | None = None
        self._demand: Any = None

    def survey(self, say: Callable[[str], None]) -> Workers:
        """Wait until the cluster has a worker, and return the workers' threads and memory limit."""
        # An adaptive cluster starts a worker only for a task, and keeps its last one only for a
        # result. Between our batches it would have neither.
        self._demand = self.client.submit(int, key=f"fastcolor-{secrets.token_hex(8)}")
        self.finish(self.begin(self.look))
        if not self.workers:
            say(f"waiting for workers at {self.address}")
            self.finish(self.begin(self._await_workers))
        workers = list(self.workers.values())
        say(f"Dask workers at {self.address}: {len(workers)}")
        limits = [facts["memory_limit"] for facts in workers if facts["memory_limit"]]
        return Workers(max(facts["nthreads"] for facts in workers), min(limits, default=None))

    def begin(self, work: Callable[[], Awaitable[Result]]) -> Future[Result]:
        """Start the coroutine function `work` on the Dask client's event loop, and return its
        future.
        """

        async def run() -> Result:
            try:
                return await work()
            except OSError:
                raise self.lost() from None

        if self.client.status != "running":
            raise self.lost()
        return asyncio.run_coroutine_threadsafe(run(), self.client.loop.asyncio_loop)

    def finish(self, future: Future[Result]) -> Result:
        """Wait for `future` and return its result.

        Raise `BusyError` if the scheduler is lost, or has had no workers for `ABSENCE_SECONDS`.
        """
        self._seen = time.monotonic()
        try:
            while not wait([future], _LOOK_SECONDS).done:
                if self._looking is None or self._looking.done():
                    self._looking = self.begin(self.look)
                if self.client.status != "running":
                    raise self.lost()
                if time.monotonic() - self._seen > ABSENCE_SECONDS:
                    raise self.lost() if self.workers else self._idle()
            return future.result()
        finally:
            future.cancel()

    async def look(self) -> None:
        """Ask the scheduler for its current workers, and store them in `workers`."""
        self.workers = (await self.client.scheduler.identity(n_workers=-1))["workers"]
        if self.workers:
            self._seen = time.monotonic()

    def lost(self) -> BusyError:
        return BusyError(f"lost the Dask scheduler at {self.address}; try again when it is back")

    def close(self) -> None:
        if self._demand is not None:
            self._demand.release()
        if self._owned:
            with suppress(OSError):
                self.client.close(timeout=1)

    async def _await_workers(self) -> None:
        while not self.workers:
            await asyncio.sleep(0.1)
            await self.look()

    def _idle(self) -> BusyError:
        return BusyError(
            f"the Dask scheduler at {self.address} has no workers; start some with "
            f"'dask worker {self.address}'"
        )


def _connect(address: Any) -> Client:
    if not isinstance(address, str) or not address:
        raise InputError("the scheduler must be an address such as tcp://host:8786, or a Client")
    shown = Address.parse(address if "://" in address else f"tcp://{address}")
    try:
        get_address_host(address)  # a Client that fails on this later hangs the exit
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False, name="fastcolor-ooc")
    except OSError:
        raise BusyError(
            f"cannot reach a Dask scheduler at {shown}; check the address, or start one with "
            "'dask scheduler'"
        ) from None
    except (ValueError, TypeError, RuntimeError, ImportError) as error:
        raise InputError(
            f"cannot use --scheduler {shown} ({shown.scrub(str(error))}); give an address such "
            "as tcp://host:8786"
        ) from None
