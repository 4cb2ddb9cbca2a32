"""Find out how much memory and how many cores this process may use, and what it has used."""

import ctypes
import math
import mmap
import os
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

PROC = Path("/proc")
CGROUPS = Path("/sys/fs/cgroup")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")

_peak_with_workers = 0


def available_memory() -> int:
    """Return the bytes of memory that are available, on the machine and within our cgroups."""
    available = _field(PROC / "meminfo", "MemAvailable:") * 1024
    rooms = [available or os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") // 2]
    ours = _field(PROC / "self/status", "RssAnon:") * 1024
    for folder in _cgroups("memory"):
        stat = folder / "memory.stat"
        # Shared memory, such as files in /dev/shm, cannot be dropped as other cached files can.
        used = sum(_field(stat, name) for name in ("anon", "shmem", "total_rss", "total_shmem"))
        limits = [limit for file in _MEMORY_LIMITS for limit in _numbers(folder / file)]
        limits += filter(None, [_field(stat, "hierarchical_memory_limit")])  # of a hidden parent
        rooms += [limit - max(0, used - ours) for limit in limits]
    return max(0, min(rooms))


def usable_cores() -> int:
    """Return the number of cores that the affinity mask and the cgroups' quotas allow."""
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    for folder in _cgroups("cpu"):
        quota = _numbers(folder / "cpu.max") or (
            _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        )
        if len(quota) == 2:
            cores = min(cores, math.ceil(quota[0] / quota[1]))
    return max(1, cores)


def peak_memory() -> int:
    """Return the most memory that this process has held, together with its worker processes."""
    return max(own_peak_memory(), _peak_with_workers)


def count_workers(peaks: int) -> None:
    """Include worker processes that have just ended in `peak_memory`.

    `peaks` is the sum of their peak memory, in bytes.
    """
    global _peak_with_workers
    _peak_with_workers = max(_peak_with_workers, own_peak_memory() + peaks)


def peak_memory_of(pid: int) -> int:
    """Return the most memory that another process has held, or 0 if the system does not tell."""
    return _field(PROC / f"{pid}/status", "VmHWM:") * 1024


def own_peak_memory() -> int:
    """Return the most memory that this process alone has held."""
    # On Linux, ru_maxrss starts from the size of the parent that forked us.
    if peak := _field(PROC / "self/status", "VmHWM:"):
        return peak * 1024
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def release_memory() -> None:
    """Return freed memory to the system. glibc would keep it for the thread that used it."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)


def release_code(library: str) -> None:
    """Drop the machine code of the shared `library` from resident memory.

    Pages that are needed later are loaded again automatically.
    """
    with suppress(OSError):
        for line in (PROC / "self/maps").read_text(errors="replace").splitlines():
            addresses, permissions = line.split()[:2]
            if permissions == "r-xp" and library in line.rpartition("/")[2]:
                start, stop = (int(address, 16) for address in addresses.split("-"))
                size = ctypes.c_size_t(stop - start)
                ctypes.CDLL(None).madvise(ctypes.c_void_p(start), size, mmap.MADV_DONTNEED)


def cache_folder() -> Path:
    """Return our folder in the user's cache. Raise `RuntimeError` for a user without a home."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "fastcolor-ooc")


def _cgroups(controller: str) -> Iterator[Path]:
    """Yield the folders of our cgroup and its parents for `controller`, in cgroup v1 and v2."""
    for line in _text(PROC / "self/cgroup").splitlines():
        _, controllers, name = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            group = Path(name.lstrip("/"))
            root = CGROUPS / controller if controllers else CGROUPS
            yield from (root / folder for folder in (group, *group.parents))


def _text(file: Path) -> str:
    with suppress(OSError):
        return file.read_text(errors="replace")
    return ""


def _numbers(file: Path) -> list[int]:
    """Return the numbers in `file`, or [] if it says "max" or -1, which mean no limit."""
    words = _text(file).split()
    return [int(word) for word in words] if all(word.isdigit() for word in words) else []


def _field(file: Path, name: str) -> int:
    rows = (line.split() for line in _text(file).splitlines())
    return next((int(row[1]) for row in rows if row[:1] == [name]), 0)
