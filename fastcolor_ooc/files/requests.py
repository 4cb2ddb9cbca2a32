"""Requests to remote storage: run on fsspec's thread, tried again, and given up in time."""

import asyncio
import random
import time
from collections.abc import Awaitable, Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from email.utils import mktime_tz, parsedate_tz
from typing import Any, TypeVar

from fsspec.asyn import get_loop

from fastcolor_ooc.base.cancel import is_handling, stop_if_canceled
from fastcolor_ooc.base.errors import BusyError

Result = TypeVar("Result")

PATIENCE_SECONDS = 30.0  # from the first failure of a request
SILENCE_SECONDS = 15.0  # of a server, before the request counts as failed
_LONGEST_WAIT = 300.0  # that a server may ask for
_PARTING_SECONDS = 1.0  # for a request of a job that is ending already
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 4.0
_POLL_SECONDS = 0.2


class Transient(Exception):
    """A fault that another try may not meet. `retry_after` is the header of that name."""

    def __init__(self, reason: str, retry_after: str = "") -> None:
        super().__init__(reason)
        self.wait = 0.0
        with suppress(ValueError, OverflowError):
            date = parsedate_tz(retry_after)
            self.wait = mktime_tz(date) - time.time() if date else float(int(retry_after))


class Unreachable(BusyError):
    def __str__(self) -> str:
        place, reason = self.args
        return f"cannot reach {place} ({reason}); check the network and the server, and try again"


def is_passing(status: int) -> bool:
    """Whether an HTTP status invites another try."""
    return status in (408, 425, 429) or (status >= 500 and status not in (501, 505))


async def retry(
    attempt: Callable[[], Awaitable[Result]], explain: Callable[[Exception], Exception], place: str
) -> Result:
    """Repeat `attempt`, with growing pauses, while `explain` calls its error `Transient`."""
    pause, deadline = _FIRST_PAUSE, None
    while True:
        try:
            return await attempt()
        except Exception as error:
            fault = explain(error)
        # Raised out here, it has no link to the library's error, which may quote a secret.
        if not isinstance(fault, Transient):
            raise fault
        deadline = deadline or time.monotonic() + PATIENCE_SECONDS
        if time.monotonic() >= deadline:
            raise Unreachable(place, str(fault))
        if fault.wait > _LONGEST_WAIT:
            raise Unreachable(place, f"{fault}, and asks for a pause of {fault.wait:.0f} s")
        await asyncio.sleep(max(fault.wait, pause * random.SystemRandom().uniform(0.5, 1)))
        pause = min(2 * pause, _LONGEST_PAUSE)


def begin(work: Coroutine[Any, Any, Result]) -> Future[Result]:
    return asyncio.run_coroutine_threadsafe(work, get_loop())


def finish(future: Future[Result], place: str) -> Result:
    """Wait for a request. It is dropped if the waiting ends for any other reason."""
    ending = is_handling(KeyboardInterrupt, Unreachable)
    deadline = time.monotonic() + (_PARTING_SECONDS if ending else float("inf"))
    try:
        while not wait([future], _POLL_SECONDS).done:
            stop_if_canceled()
            if time.monotonic() > deadline:
                raise Unreachable(place, "no answer")
        return future.result()
    finally:
        future.cancel()
