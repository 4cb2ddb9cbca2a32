"""Run requests to remote storage on fsspec's event loop, with retries and time limits."""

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

# How long a request is retried after its first failure. That outlasts a brief outage, and still
# lets a job that cannot reach its storage end soon.
PATIENCE_SECONDS = 30.0
# A request fails if the server is silent for this long, which leaves time to retry it.
SILENCE_SECONDS = 15.0
# The longest Retry-After, in seconds, that is obeyed. For a longer one, the job ends.
_LONGEST_WAIT = 300.0
# The time for a request of a job that is already ending, since Ctrl-C must act within seconds.
_PARTING_SECONDS = 1.0
# The pause between attempts, in seconds, doubles from the first value to the second.
_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 4.0
_POLL_SECONDS = 0.2  # between checks for cancellation, so that a stop feels immediate


class Transient(Exception):
    """A failure that may not recur on another attempt.

    `retry_after` is the server's Retry-After header, which becomes `wait` in seconds.
    """

    def __init__(self, reason: str, retry_after: str = "") -> None:
        super().__init__(reason)
        self.wait = 0.0
        with suppress(ValueError, OverflowError):
            date = parsedate_tz(retry_after)
            self.wait = mktime_tz(date) - time.time() if date else float(int(retry_after))


class Unreachable(BusyError):
    """Remote storage kept failing, or did not answer.

    The arguments are the place and the reason.
    """

    def __str__(self) -> str:
        place, reason = self.args
        return f"cannot reach {place} ({reason}); check the network and the server, and try again"


def is_transient(status: int) -> bool:
    """Return whether a request that got this HTTP `status` is worth retrying."""
    return status in (408, 425, 429) or (status >= 500 and status not in (501, 505))


async def retry(
    attempt: Callable[[], Awaitable[Result]], explain: Callable[[Exception], Exception], place: str
) -> Result:
    """Await `attempt()` and return its result, retrying with growing pauses if it fails.

    `explain` translates each error, and only a `Transient` is retried. After `PATIENCE_SECONDS`,
    raise an `Unreachable` that names `place`.
    """
    pause, deadline = _FIRST_PAUSE, None
    while True:
        try:
            return await attempt()
        except Exception as error:
            fault = explain(error)
        # Raised outside `except`, it is not chained to the library's error, which may quote a
        # secret.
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
    """Start `work` on fsspec's event loop, and return a future to pass to `finish`."""
    return asyncio.run_coroutine_threadsafe(work, get_loop())


def finish(future: Future[Result], place: str) -> Result:
    """Wait for a request to `place`, and return its result.

    If the wait is interrupted, the request is canceled.
    """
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
