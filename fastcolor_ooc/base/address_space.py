"""Living under `ulimit -v` or `-d`, which count what is mapped and not what is resident."""

import ctypes
import resource

from fastcolor_ooc.base.errors import ResourceError
from fastcolor_ooc.base.sizes import MIB, format_size

_MAPPED = {  # by libraries and the stacks of threads, beyond their resident size; measured
    resource.RLIMIT_AS: 400 * MIB,
    resource.RLIMIT_DATA: 96 * MIB,
}
_LEAST_ROOM = 128 * MIB  # with less, even importing fails
_M_ARENA_MAX = -8
_REFUSALS = ("failed to map segment", "cannot allocate memory", "can't start new thread")
REMEDY = "raise the limit on address space (ulimit -v, -d), and let --memory be the ceiling"


def room() -> int | None:
    """The resident memory that the limits leave, or None without a limit."""
    limits = {kind: resource.getrlimit(kind)[0] for kind in _MAPPED}
    rooms = [
        most - _MAPPED[kind] for kind, most in limits.items() if most != resource.RLIM_INFINITY
    ]
    return max(0, min(rooms)) if rooms else None


def prepare() -> None:
    """For the start of the command, before it imports any library."""
    if (left := room()) is None:
        return
    if left < _LEAST_ROOM:
        raise ResourceError(f"only {format_size(left)} is left beside the libraries; {REMEDY}")
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)  # glibc would reserve 64 MiB for each thread


def is_exhausted(error: BaseException | None) -> bool:
    """Whether this error, whatever a library made of it, comes of running into a limit."""
    while error and room() is not None:
        if isinstance(error, MemoryError) or any(w in str(error).lower() for w in _REFUSALS):
            return True
        error = error.__cause__ or error.__context__
    return False
