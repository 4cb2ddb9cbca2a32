"""The colors of a replay, kept in scratch as a full copy and the ranges changed since."""

import threading
from operator import itemgetter
from typing import NamedTuple, Self

import numpy as np

from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.spill import Spill, SpilledArray, read_scratch, spill

_RANGES_A_READ = 16  # unpacked one at a time; `Spill.load` would hold them all


class Patch(NamedTuple):
    ranges: Spill
    starts: np.ndarray
    length: int  # of all together


class Snapshot(NamedTuple):
    full: SpilledArray
    patches: tuple[Patch, ...] = ()

    @property
    def files(self) -> set[Location]:
        return {self.full.chunks.file, *(patch.ranges.file for patch in self.patches)}

    def updated(
        self, file: Location, colors: np.ndarray, changed: set[tuple[int, int]]
    ) -> "Snapshot":
        """`changed` holds first and last vertices. Patches never outgrow a full copy."""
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
    """Sent to workers in place of the colors. Each loads one copy, which its threads share."""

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
