"""Checkpoints: the results of a job's finished steps, saved by name in small files.

A resumed job runs the same code from the start, and each finished step returns its saved result at
once. So a step must depend only on the job's inputs and settings, and on earlier steps. A *series*
is a list of results under one name, which is saved in batches. The files are numbered in the order
of writing, so that a file lost in a power cut is noticed.
"""

import time
from collections.abc import Iterator
from typing import Any

from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.records import decode, encode
from fastcolor_ooc.runtime.spill import DamagedScratch, checksum_seed

FOLDER = "checkpoint"
FLUSH_SECONDS = 0.1  # the least time between writes, so that quick tasks share one file
_FLUSH_SHARE = 0.02  # where writes are slow, they are spaced to take this share of the time
_REMOVALS = 16  # deletions that overlap, to hide the latency of remote storage


class Checkpoint:
    """Saves and recalls the results of one job's steps."""

    def __init__(self, scratch: Location, resumed: bool) -> None:
        """Open the checkpoint beside the job's folder `scratch`. It is empty unless `resumed`."""
        self._scratch, self._folder = scratch, scratch.parent / FOLDER
        files = [file.name.rpartition("~") for file in self._folder.children()] if resumed else []
        found = sorted((int(number), name) for name, _, number in files if number.isdecimal())
        self._numbers = {name: number for number, name in found}
        self._count = found[-1][0] + 1 if found else 0
        if len(dict(found)) != self._count:
            raise DamagedScratch(self._folder)
        self._waiting: dict[str, list[Any]] = {}
        self._pages: dict[str, int] = {}
        self._discarded: list[Location] = []
        self._due = time.monotonic() + FLUSH_SECONDS

    def recall(self, name: str) -> Any:
        """Return the value that was last recorded under `name`, or None if there is none."""
        if name not in self._numbers:
            return None
        try:
            data = (self._folder / f"{name}~{self._numbers[name]}").read()
            return decode(data, self._scratch, self._seed(name))
        except (ValueError, FileNotFoundError):
            raise DamagedScratch(self._folder / name) from None

    def record(self, name: str, value: Any) -> None:
        number = self._numbers.get(name, self._count)
        (self._folder / f"{name}~{number}").write(encode(value, self._scratch, self._seed(name)))
        self._numbers[name], self._count = number, max(self._count, number + 1)

    def recall_series(self, name: str) -> Iterator[Any]:
        """Yield the values that were appended to the series `name` and then flushed."""
        page = 0
        while (values := self.recall(f"{name}.{page}")) is not None:
            page += 1
            yield from values
        self._pages[name] = page

    def append(self, name: str, value: Any) -> None:
        """Add `value` to the series `name`, which `recall_series` must first have read
        to its end.
        """
        self._waiting.setdefault(name, []).append(value)
        if time.monotonic() >= self._due:
            self.flush()

    def discard(self, *files: Location) -> None:
        """Delete `files` at the next flush, after the results of the steps that read them are
        saved.
        """
        self._discarded += files

    def flush(self) -> None:
        """Write the appended values that are waiting, and then delete the discarded files."""
        started = time.monotonic()
        while self._waiting:
            name = next(iter(self._waiting))
            self.record(f"{name}.{self._pages[name]}", self._waiting[name])
            del self._waiting[name]  # only now: an interrupted write must be made again
            self._pages[name] += 1
        pause = max(FLUSH_SECONDS, (time.monotonic() - started) / _FLUSH_SHARE)
        while self._discarded:
            some, self._discarded = self._discarded[:_REMOVALS], self._discarded[_REMOVALS:]
            for finish in [file.begin_remove() for file in some]:
                finish()
        self._due = time.monotonic() + (pause if FLUSH_SECONDS else 0)

    def _seed(self, name: str) -> int:
        return checksum_seed(self._scratch / FOLDER / name)
