"""Find a proper coloring that is close to the old colors, with no more colors than a new coloring.

The new coloring is the one that this run has found. The old colors come from one or more earlier
colorings, and those of the most recent are preferred. A class is the set of vertices with one
color, and a conflict is an edge whose ends have the same color.

1. Start from the preferred old colors, and uncolor one end of each conflict. A vertex that only an
   older coloring has then takes its color from there, if no neighbor has that color.
2. Color the uncolored vertices by the local search of `solve.regions`.
3. A vertex that is still uncolored takes the color assigned to its class in the new coloring, and
   neighbors that had this color are colored again. A class is assigned a color of its own when it
   first needs one. No two neighbors are in one class, so a vertex that was colored this way never
   loses its color, and the step ends.
4. Every vertex takes its old color back if no neighbor has that color now.

If that takes too many passes, or keeps fewer old colors, step 4 starts instead from the new
coloring with its classes renamed. Keeping the most colors is NP-hard, so this is a heuristic.
Memory: one color a vertex, and the subgraph that step 2 searches. The old and the new coloring are
streamed from disk.

Under `--max-colors`, the result leaves no more vertices uncolored than the new coloring does. To
leave a vertex out is to seek no color for it. Step 2 first leaves out each vertex that has no free
color, if the old or the new coloring has no color for it either. If too many vertices end up
uncolored, the step is repeated, leaving out exactly those that the new coloring leaves uncolored,
and `adjust.blend` combines the two results.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.blend import blend
from fastcolor_ooc.adjust.codes import decode
from fastcolor_ooc.adjust.earlier import EarlierColors
from fastcolor_ooc.adjust.passes import Passes, Reader
from fastcolor_ooc.base.coloring import Coloring, no_color, slices
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.stream.scanner import Scanner

# Step 2 searches at most this many regions. Each costs several passes over the graph, and step 3
# colors whatever they leave.
_REGIONS = 4
# Step 4 is repeated up to this many times, since a vertex that takes its old color back may free
# the old color of a neighbor.
_RESTORE_ROUNDS = 3
# Only this many of the largest classes are compared when classes are renamed. The table of their
# overlaps grows with the square of this number, and takes 8 MiB.
_RENAMED_CLASSES = 1024


def keep_previous(
    scanner: Scanner, regions: Regions, folder: Location, earlier: EarlierColors, coloring: Coloring
) -> Coloring:
    """Return a proper coloring near the `earlier` colors, with no more colors than `coloring`.

    `coloring` must be proper and not empty, but may have unused colors. Its array is overwritten
    with the result. If any vertex is uncolored, the array's type must have room for one more color.
    """
    return _Keeper(scanner, regions, folder, earlier, coloring).keep()


class _Keeper:
    """Carries out the steps in the module's docstring, in place on the array of `coloring`."""

    def __init__(
        self,
        scanner: Scanner,
        regions: Regions,
        folder: Location,
        earlier: EarlierColors,
        coloring: Coloring,
    ) -> None:
        self._scanner, self._regions, self._folder = scanner, regions, folder
        self._coloring = colors, total = coloring
        self._preferred = _OldColors(earlier.preferred, total, colors.dtype)
        self._old_colors = [self._preferred]  # the old colors to restore, most important first
        if earlier.wanted is not earlier.preferred:
            self._old_colors.append(self._preferred._replace(codes=earlier.wanted))
        _rename(colors, total, self._preferred)
        self._least_kept = _count_kept(colors, self._preferred)
        self._most_uncolored = coloring.count_uncolored()
        self._new = SpilledArray.write(folder / "renamed-colors", colors)
        self._passes = Passes(scanner, folder, colors, total)

    def keep(self) -> Coloring:
        colors, total = self._coloring
        _assign(colors, self._preferred.read)
        self._passes.uncolor_conflicts()
        if len(self._old_colors) > 1:
            self._restore(rounds=1)
        if self._most_uncolored:
            self._complete_under_cap()
        else:
            self._complete()
        return Coloring(colors, _fill_gaps(colors, total, self._old_colors))

    def _complete(self) -> None:
        """Color every vertex that is not left out, by steps 2 to 4."""
        (colors, total), new = self._coloring, self._new.read
        whole = self._regions.complete(colors, total, _REGIONS) or self._passes.settle(new)
        if whole:
            self._restore(_RESTORE_ROUNDS)
        if not whole or _count_kept(colors, self._preferred) < self._least_kept:
            _assign(colors, new)
            self._restore(_RESTORE_ROUNDS)

    def _complete_under_cap(self) -> None:
        """Color vertices until no more are uncolored than in the new coloring (`--max-colors`)."""
        (colors, total), none = self._coloring, no_color(self._coloring.colors)
        self._regions.start(colors, total)
        for start, part in slices(colors):
            old, new = (x.read(start, start + len(part)) for x in (self._preferred, self._new))
            part[(part == none) & ((old == none) | (new == none))] = total
        self._regions.complete(colors, total, _REGIONS)
        self._color_the_free()
        if self._coloring.count_uncolored() <= self._most_uncolored:
            return
        near = SpilledArray.write(self._folder / "near-colors", colors)
        for start, part in slices(colors):
            part[self._new.read(start, start + len(part)) == none] = total
        self._complete()
        self._color_the_free()
        blend(self._scanner, self._coloring, near.read, self._preferred.read, self._most_uncolored)
        self._color_the_free()

    def _color_the_free(self) -> None:
        """Restore old colors where possible, then give each uncolored vertex any free color.

        A color is free for a vertex if no neighbor has it. Vertices that were left out take part
        too.
        """
        self._restore(_RESTORE_ROUNDS)
        self._regions.start(*self._coloring)

    def _restore(self, rounds: int) -> None:
        for old in self._old_colors:
            self._passes.restore(old.read, rounds)


class _OldColors(NamedTuple):
    """A reader of the old colors as `dtype`. A color of `total` or more is read as no color."""

    codes: SpilledArray
    total: int
    dtype: np.dtype

    def read(self, start: int, stop: int) -> np.ndarray:
        return decode(self.codes.read(start, stop), self.dtype, self.total)


def _assign(colors: np.ndarray, read: Reader) -> None:
    for start, part in slices(colors):
        part[:] = read(start, start + len(part))


def _count_kept(colors: np.ndarray, old: _OldColors) -> int:
    """Return the number of vertices that have their `old` color in `colors`."""
    return sum(
        int(np.count_nonzero((part == old.read(start, start + len(part))) & (part < old.total)))
        for start, part in slices(colors)
    )


def _rename(colors: np.ndarray, total: int, old: _OldColors) -> None:
    """Permute the colors in `colors`, in place, so that many vertices get their `old` color.

    Pairs of a new and an old class are matched greedily, starting with the pair that shares the
    most vertices.
    """
    sizes = np.zeros((2, total), np.int64)
    for start, part in slices(colors):
        sizes += [
            Coloring(c, total).class_sizes() for c in (part, old.read(start, start + len(part)))
        ]
    width = min(total, _RENAMED_CLASSES)
    largest = np.argsort(-sizes, kind="stable")
    places = np.argsort(largest).clip(max=width)
    overlaps = np.zeros((width + 1, width + 1), np.int64)
    for start, part in slices(colors):
        before = old.read(start, start + len(part))
        known = (before < total) & (part < total)
        cells = places[0].take(part[known]) * (width + 1) + places[1].take(before[known])
        np.add.at(overlaps.reshape(-1), cells, 1)
    names, free = np.full(total, -1), np.ones(total, bool)
    ours, theirs = np.nonzero(overlaps[:width, :width])
    for pair in np.argsort(-overlaps[ours, theirs], kind="stable"):
        color, name = largest[0, ours[pair]], largest[1, theirs[pair]]
        if names[color] < 0 and free[name]:
            names[color], free[name] = name, False
    names[names < 0] = np.flatnonzero(free)
    names = np.append(names, no_color(colors))
    for _, part in slices(colors):
        part[:] = names.take(part, mode="clip")


def _fill_gaps(colors: np.ndarray, total: int, old_colors: list[_OldColors]) -> int:
    """Move one vertex into each unused color below the highest, and return the number of colors.

    Vertices that would lose no old color are moved first, and those that have their preferred old
    color last.
    """
    sizes = Coloring(colors, total).class_sizes()
    top = int(np.flatnonzero(sizes)[-1])
    gaps = np.flatnonzero(sizes[:top] == 0).tolist()[::-1]
    for spared in (*reversed(old_colors), None):
        for start, part in slices(colors):
            if not gaps:
                return top + 1
            able = ((sizes.take(part, mode="clip") > 1) | (part == top)) & (part < total)
            if spared:
                able &= part != spared.read(start, start + len(part))
            for row in np.flatnonzero(able):
                color = int(part[row])
                if not gaps:
                    break
                if sizes[color] > 1 or color == top:
                    part[row] = gap = gaps.pop()
                    sizes[color] -= 1
                    sizes[gap] = 1
                    top = int(np.flatnonzero(sizes)[-1])
                    gaps = [gap for gap in gaps if gap < top]
    return top + 1
