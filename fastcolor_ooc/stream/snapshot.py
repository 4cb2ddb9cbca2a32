"""Checkpoint an array of colors in scratch files, as a full copy plus the ranges changed since.

The replay (`stream.margin`) colors a few ranges of vertices between one checkpoint and the next, so
writing only those ranges, as a patch, is much cheaper than writing all colors.
"""

import threading
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.spill import Spill, SpilledArray, read_scratch, spill

# Ranges are read this many at a time, and decompressed singly. Reading a whole patch at once could
# take as much memory as the colors themselves.
_RANGES_A_READ = 16


class Patch(NamedTuple):
    """The new colors of some ranges of vertices, in a scratch file."""

    ranges: Spill
    starts: np.ndarray  # the first vertex of each range
    length: int  # the number of vertices in all ranges together


class Snapshot(NamedTuple):
    """An array of colors in scratch files: a full copy, and patches to apply in order."""

    full: SpilledArray
    patches: tuple[Patch, ...] = ()

    @property
    def files(self) -> set[Location]:
        return {self.full.chunks.file, *(patch.ranges.file for patch in self.patches)}

    def updated(
        self, file: Location, colors: np.ndarray, changed: set[tuple[int, int]]
    ) -> "Snapshot":
        """Return a new snapshot of `colors`, writing the ranges in `changed` to `file` as a patch.

        Each range is given by its first and its last vertex. If all patches together would be as
        large as `colors`, write a full copy instead.
        """
        parts = {
            first + start: part
            for first, last in sorted(changed, key=itemgetter(1))  # the longer one wins
            for start, part in slices(colors[first : last + 1])
        }
        length = sum(map(len, parts.values()))
        if length + sum(patch.length for patch in self.patches) >= len(colors):
            return Snapshot(SpilledArray.write(file, colors))
        patch = Patch(spill(file, parts.values()), np.array(list(parts), np.int64), length)
        return Snapshot(self.full, (*self.patches, patch))

    def load(self) -> np.ndarray:
        colors = self.full.load()
        for ranges, starts, _ in self.patches:
            for first in range(0, len(starts), _RANGES_A_READ):
                stop = min(first + _RANGES_A_READ, len(starts))
                data = read_scratch(ranges.file, ranges.bounds[first], ranges.bounds[stop])
                for start, part in zip(starts[first:stop], ranges.unpack(data), strict=True):
                    colors[start : start + len(part)] = part
        return colors


class SharedSnapshot:
    """A snapshot that is sent to workers. Each worker loads it once, for all its threads."""

    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot, self._loading = snapshot, threading.Lock()
        self._colors: np.ndarray | None = None

    def __reduce__(self) -> tuple[type[Self], tuple[Snapshot]]:
        return type(self), (self._snapshot,)

    def load(self) -> np.ndarray:
        with self._loading:
            if self._colors is None:
                self._colors = self._snapshot.load()
            return self._colors
