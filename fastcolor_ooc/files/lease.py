"""A lock for remote storage, which has none: a *lease* file with its owner and expiry time.

The owner renews the lease in the background, with a conditional write where the storage has one. If
it finds another owner's token in the file, or no file, it has lost the lease, and may change
nothing more in the lease's folder. Clocks decide only when a lease may be taken over. Before a
write that publishes a result, the owner checks the lease in the storage itself.
"""

import asyncio
import hashlib
import json
import os
import secrets
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from fastcolor_ooc.base.errors import BusyError, FastColorError, InputError
from fastcolor_ooc.files.endpoint import Endpoint
from fastcolor_ooc.files.requests import Transient, begin

# A dead job blocks others for this long. The lease is renewed six times a term, so that it outlasts
# a short network outage.
TERM_SECONDS = 60.0
_held: set["_Lease"] = set()
_tokens: set[str] = set()  # of this process's leases, held or being taken


@contextmanager
def hold(file: Endpoint, what: str) -> Iterator[None]:
    """Hold the lease `file` during the `with` block.

    If another job has it, raise a `BusyError` that says `what` is in use.
    """
    lease = _Lease(file, what)
    with ExitStack() as stack:
        _tokens.add(lease.token)
        stack.callback(_tokens.remove, lease.token)
        file.ask(lease.take)
        stack.callback(begin(lease.keep()).cancel)
        _held.add(lease)
        try:
            yield
        finally:
            _held.remove(lease)
            with suppress(FastColorError):  # it will expire
                file.ask(lease.release)


async def confirm(place: Endpoint, *, afresh: bool) -> None:
    """Raise `BusyError` if this process has lost a lease on a folder that contains `place`.

    The storage is asked only with `afresh`, or if half of the lease's term has passed.
    """
    for lease in list(_held):
        within = f"{place}/".startswith(f"{lease.file.parent}/")
        if within and (afresh or time.time() > lease.expires - TERM_SECONDS / 2):
            await lease.renew()


class _Lease:
    def __init__(self, file: Endpoint, what: str) -> None:
        self.file, self.expires = file, 0.0
        self._what = what
        self.token = secrets.token_hex(16)
        self._turn = asyncio.Lock()

    async def take(self) -> None:
        owner, version = await self._look()
        if owner.get("token") != self.token and _is_alive(owner):
            raise BusyError(
                f"{self._what} is in use by another job; try again when it has ended, or a "
                "minute after it died"
            )
        await self._write(version)

    async def renew(self) -> None:
        async with self._turn:
            owner, version = await self._look()
            if owner.get("token") != self.token:
                self.expires = 0.0
                raise BusyError(
                    f"the lease on {self._what} expired and another job took it; try again "
                    "when that has ended"
                )
            await self._write(version)

    async def keep(self) -> None:
        while self.expires:
            await asyncio.sleep(TERM_SECONDS / 6)
            with suppress(FastColorError):  # the next change reports it
                await self.file.retry(self.renew)

    async def release(self) -> None:
        async with self._turn:
            owner, _ = await self._look()
            if owner.get("token") == self.token:
                await self.file.delete([""])

    async def _look(self) -> tuple[dict[str, Any], str | None]:
        try:
            content, version = await self.file.peek()
        except FileNotFoundError:
            return {}, None
        with suppress(ValueError, TypeError):
            if not content:  # the lock of a store that was copied from a disk
                return {}, version
            if {"token", "expires"} <= (owner := dict(json.loads(content))).keys():
                return owner, version
        raise InputError(f"{self.file} is in the way of the lock on {self._what}; move it")

    async def _write(self, version: str | None) -> None:
        expires = time.time() + TERM_SECONDS
        owner = {"token": self.token, "expires": expires, "host": _host(), "pid": os.getpid()}
        await self.file.swap(json.dumps(owner).encode(), version)
        # Reading it back also serves where the storage ignores the condition.
        if (await self._look())[0] != owner:
            raise Transient("another job wrote the lease")
        self.expires = expires


def _is_alive(owner: dict[str, Any]) -> bool:
    """Return whether a lease still counts: it has not expired, and its owner is not known dead."""
    try:
        if owner["expires"] < time.time():
            return False
        if owner["host"] and owner["host"] == _host():
            os.kill(owner["pid"], 0)
            return owner["pid"] != os.getpid() or owner["token"] in _tokens
    except (KeyError, TypeError, ProcessLookupError):
        return False
    except PermissionError:
        pass
    return True


def _host() -> str | None:
    """Return an id shared by all processes that see the same process ids, or None if unknown.

    With it, a job can tell that a lease's owner has died, and need not wait for the expiry.
    """
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        space = Path("/proc/self/ns/pid").readlink()
        return hashlib.sha256(f"{socket.gethostname()} {boot} {space}".encode()).hexdigest()[:16]
    return None
