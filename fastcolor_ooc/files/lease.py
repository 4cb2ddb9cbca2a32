"""A lock for storage that has none: a small file that names its holder, and when it expires.

The holder renews it in the background, with a conditional write where the storage has one.
Whoever finds another holder's name there, or no file, has lost it, and from then on can change
nothing in the lease's folder. Clocks only decide when a lease may be taken over: before the
write that publishes, the holder asks the storage.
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

TERM_SECONDS = 60.0
_held: set["_Lease"] = set()
_tokens: set[str] = set()  # of this process's leases, held or being taken


@contextmanager
def hold(file: Endpoint, what: str) -> Iterator[None]:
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
    """Raise `BusyError` if this process has lost a lease on a folder that holds `place`."""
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
        holder, version = await self._look()
        if holder.get("token") != self.token and _is_alive(holder):
            raise BusyError(
                f"{self._what} is in use by another job; try again when it has ended, or a "
                "minute after it died"
            )
        await self._write(version)

    async def renew(self) -> None:
        async with self._turn:
            holder, version = await self._look()
            if holder.get("token") != self.token:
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
            holder, _ = await self._look()
            if holder.get("token") == self.token:
                await self.file.delete([""])

    async def _look(self) -> tuple[dict[str, Any], str | None]:
        try:
            content, version = await self.file.peek()
        except FileNotFoundError:
            return {}, None
        with suppress(ValueError, TypeError):
            if not content:  # the lock of a store that was copied from a disk
                return {}, version
            if {"token", "expires"} <= (holder := dict(json.loads(content))).keys():
                return holder, version
        raise InputError(f"{self.file} is in the way of the lock on {self._what}; move it")

    async def _write(self, version: str | None) -> None:
        expires = time.time() + TERM_SECONDS
        holder = {"token": self.token, "expires": expires, "host": _host(), "pid": os.getpid()}
        await self.file.swap(json.dumps(holder).encode(), version)
        # Reading it back also serves where the storage ignores the condition.
        if (await self._look())[0] != holder:
            raise Transient("another job wrote the lease")
        self.expires = expires


def _is_alive(holder: dict[str, Any]) -> bool:
    try:
        if holder["expires"] < time.time():
            return False
        if holder["host"] and holder["host"] == _host():
            os.kill(holder["pid"], 0)
            return holder["pid"] != os.getpid() or holder["token"] in _tokens
    except (KeyError, TypeError, ProcessLookupError):
        return False
    except PermissionError:
        pass
    return True


def _host() -> str | None:
    """The same for processes that can see each other's ids, so that a dead one blocks nobody."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text()
        space = Path("/proc/self/ns/pid").readlink()
        return hashlib.sha256(f"{socket.gethostname()} {boot} {space}".encode()).hexdigest()[:16]
    return None
