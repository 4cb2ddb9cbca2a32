"""Checkpoints: the results of finished steps, by name, in small files.

A resumed job runs the same code from the top, and each finished step answers from here. So the
steps must depend on nothing but the job's inputs and settings, and on earlier steps. The files are
numbered in the order of writing, since a power cut may lose one and keep later ones.
"""

import time
from collections.abc import Iterator
from typing import Any

from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.records import decode, encode
from fastcolor_ooc.runtime.spill import DamagedScratch, checksum_seed

FOLDER = "checkpoint"
FLUSH_SECONDS = 0.1
_FLUSH_SHARE = 0.02  # of the time, at most, where writes are slow
_REMOVALS = 16  # at once


class Checkpoint:
    def __init__(self, scratch: Location, resumed: bool) -> None:
        """`scratch` is the job's own folder. The checkpoint lies beside it."""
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
        """What was last recorded under `name`, or None."""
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
        """The values appended under `name`, up to the last flush."""
        page = 0
        while (values := self.recall(f"{name}.{page}")) is not None:
            page += 1
            yield from values
        self._pages[name] = page

    def append(self, name: str, value: Any) -> None:
        """Continue a series that has been recalled to its end."""
        self._waiting.setdefault(name, []).append(value)
        if time.monotonic() >= self._due:
            self.flush()

    def discard(self, *files: Location) -> None:
        """Delete files once the steps that consumed them are on record."""
        self._discarded += files

    def flush(self) -> None:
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
