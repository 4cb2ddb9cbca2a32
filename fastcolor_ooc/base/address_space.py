"""Work within `ulimit -v` or `ulimit -d`, which limit mapped memory and not resident memory."""

import ctypes
import resource

from fastcolor_ooc.base.errors import ResourceError
from fastcolor_ooc.base.sizes import MIB, format_size

_MAPPED = {  # what libraries and thread stacks map beyond their resident size; measured
    resource.RLIMIT_AS: 400 * MIB,
    resource.RLIMIT_DATA: 96 * MIB,
}
_LEAST_ROOM = 128 * MIB  # with less, even importing fails
_M_ARENA_MAX = -8  # from glibc's malloc.h
_REFUSALS = ("failed to map segment", "cannot allocate memory", "can't start new thread")
REMEDY = "raise the limit on address space (ulimit -v, -d), and let --memory be the ceiling"


def room() -> int | None:
    """Return how many bytes of resident memory the limits allow, or None if no limit is set."""
    limits = {kind: resource.getrlimit(kind)[0] for kind in _MAPPED}
    rooms = [
        most - _MAPPED[kind] for kind, most in limits.items() if most != resource.RLIM_INFINITY
    ]
    return max(0, min(rooms)) if rooms else None


def prepare() -> None:
    """Reduce what malloc maps, if a limit is set. Raise `ResourceError` if the limit is too low.

    Call this at the start of a command, before any library is imported.
    """
    if (left := room()) is None:
        return
    if left < _LEAST_ROOM:
        raise ResourceError(f"only {format_size(left)} is left beside the libraries; {REMEDY}")
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)  # glibc would reserve 64 MiB for each thread


def is_exhausted(error: BaseException | None) -> bool:
    """Return whether a limit is set and `error`, or an error that caused it, is a lack
    of memory.
    """
    while error and room() is not None:
        if isinstance(error, MemoryError) or any(w in str(error).lower() for w in _REFUSALS):
            return True
        error = error.__cause__ or error.__context__
    return False
