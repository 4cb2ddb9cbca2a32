"""Peel a graph on disk until what is left fits in memory, and load that rest: the kernel.

To peel is to remove the vertices whose degree is below a threshold, in passes over the disk. The
removed vertices are the margin, and are colored last. A witness is a clique or subgraph that proves
a lower bound, and the probe looks for a larger clique between passes. An entry is one neighbor in
one adjacency list.

While the threshold is the lower bound, peeling costs no color. It goes on for as long as a pass is
less work than loading what the pass removes, even if the graph fits already. If the graph would not
fit within `MOST_PASSES`, the threshold rises: in large steps while the graph is far too large, and
in small steps near the end, so that the kernel is almost as large as it may be.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.graph import BitMatrix, Graph
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.bits import Subset, all_bits
from fastcolor_ooc.stream.blocks import NONE, Block, entries_in
from fastcolor_ooc.stream.degrees import Histogram
from fastcolor_ooc.stream.peel import Core, peel, shed
from fastcolor_ooc.stream.probe import CliqueProbe
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import load_lists, load_matrix, scan_induced

# More passes would allow a lower threshold, which costs fewer colors, but each reads the disk.
MOST_PASSES = 18
# Loading an entry and coloring it in memory costs this many times a scan of it, as measured.
_LOAD_COST = 10
# After a pass that removes more than this share of the entries, the degrees are too stale to go by.
_MUCH = 0.5
# A smaller share of the entries is cheaper to keep in memory than to peel in another pass.
_LITTLE = 0.02


class Shrink(NamedTuple):
    """The threshold of one pass of peeling, and the size of what the pass left."""

    threshold: int
    size: GraphSize  # after the pass; the entries are an upper bound


class Reduction(NamedTuple):
    """The result of peeling: the kernel that is left, and what is needed to color the rest."""

    vertices: np.ndarray  # the kernel's vertices, numbered as in the whole graph
    blocks: list[Block]  # the blocks that hold the kernel's adjacency lists
    size: GraphSize  # an upper bound on the kernel's size
    witness: Witness
    margin_colors: int  # the most colors that the margin can take
    passes: list[Shrink]


class Peeling:
    """Peels one graph. Call `to_kernel`, optionally after `to_core` and `raise_bound`."""

    def __init__(self, job: Job, scanner: Scanner, plan: RunPlan, witness: Witness) -> None:
        self.core = Core(all_bits(scanner.size.vertices), scanner.blocks, scanner.degrees)
        self.witness = witness
        self._job, self._scanner, self._plan = job, scanner, plan
        self._probe = CliqueProbe(job, scanner)
        self._passes: list[Shrink] = []
        self._threshold, self._deepest = 0, NONE
        self._removed = 0.0  # the share of the entries that the next pass is expected to remove

    @property
    def size(self) -> GraphSize:
        """Return an upper bound on the size of what is left of the graph."""
        return self.core.degrees.size

    def to_core(self) -> None:
        """Make the passes that cost no color: those whose threshold is the lower bound."""
        while (threshold := self._planned) is not None and threshold <= self.witness.bound:
            self._peel(threshold)

    def raise_bound(self, witness: Witness) -> None:
        """Adopt the better `witness`, and peel at its bound until a pass would remove little."""
        self.witness = witness
        self._peel(witness.bound)
        while len(self._passes) < MOST_PASSES and (
            self._removed > _MUCH or self.core.degrees.share_below(witness.bound) > _LITTLE
        ):
            self._peel(witness.bound)

    def to_kernel(self) -> Reduction:
        """Peel until what is left fits in memory, and return that kernel."""
        while (threshold := self._planned) is not None:
            self._peel(threshold)
        return self.reduction()

    def reduction(self) -> Reduction:
        """Return what is left of the graph now, whether or not it fits in memory."""
        vertices = Subset.of_bits(self.core.live).members()
        blocks, passes = self.core.blocks, list(self._passes)
        return Reduction(vertices, blocks, self.size, self.witness, self._deepest + 1, passes)

    @cached_property
    def _planned(self) -> int | None:
        """Return the threshold of the next pass, or None if the kernel is ready to load.

        The value is cached until the next pass, since working it out may run the probe.
        """
        size, number = self.size, len(self._passes)
        fits = self._plan.fits(size)
        if fits and size.entries <= budget.BLOCK_ENTRIES:
            return None
        self._seek_better_bound()
        if not fits:
            degrees = self.core.degrees
            return _next_threshold(self._plan, degrees, self._threshold, self._removed, number)
        pays = self._removed * size.entries * _LOAD_COST > entries_in(self.core.blocks)
        is_free = self._threshold <= self.witness.bound
        return self._threshold if pays and is_free and number < MOST_PASSES else None

    def _seek_better_bound(self) -> None:
        """Look for a larger clique, and raise the threshold to the lower bound if it is below.

        The probe is skipped once the threshold is above the lower bound.
        """
        if self._threshold <= self.witness.bound:
            self.witness = self._probe.raise_bound(self.core, self.witness, self._removed)
        if self.witness.bound > self._threshold:
            self._threshold = self.witness.bound
            self._removed = max(self._removed, self.core.degrees.share_below(self._threshold))

    def _peel(self, threshold: int) -> None:
        """Make one pass at `threshold`, and checkpoint the log of the removed vertices."""
        job, number, before = self._job, len(self._passes), self.size
        if not number:
            self.core, self._deepest = shed(job, self._scanner, threshold)
        done = peel(job, self._scanner, self.core, threshold, number)
        job.checkpoint.record(f"margin-{number}", done.logs)
        self.core, self._deepest = done.core, max(self._deepest, done.deepest)
        left = self.size
        gone = 2 * done.logged if number else before.entries - left.entries
        self._threshold, self._removed = threshold, min(1.0, gone / max(1, before.entries))
        self._passes.append(Shrink(threshold, left))
        vars(self).pop("_planned", None)
        job.progress.say(
            f"pass {number + 1}, threshold {threshold:,}: {left.vertices:,} vertices and at most "
            f"{left.entries // 2:,} edges are left"
        )


def load_kernel(scanner: Scanner, plan: RunPlan, reduction: Reduction) -> Graph | BitMatrix:
    """Load and return the kernel: as adjacency lists if they fit, and else as a bit matrix."""
    parts = scan_induced(scanner, reduction.blocks, reduction.vertices, "load")
    lists = load_lists(parts, reduction.size) if plan.fits_lists(reduction.size) else None
    return lists or load_matrix(parts, len(reduction.vertices))


def _next_threshold(
    plan: RunPlan, degrees: Histogram, threshold: int, removed: float, number: int
) -> int:
    """Return the threshold for pass `number`, for a graph that does not fit in memory yet.

    The last pass had `threshold`, and removed the share `removed` of the entries. The threshold
    stays if that rate makes the graph fit within 8 passes. Otherwise it rises enough to aim at 4
    passes. Fewer passes are assumed as `MOST_PASSES` comes near. So that no pass is spent on a
    tiny gain, the threshold stays only if the last pass removed at least 4% of the entries, and a
    higher threshold aims to remove at least 10%.
    """
    excess, left = plan.excess(degrees.size), max(1, MOST_PASSES - number)
    # After a pass that removed much, degrees are stale, and the same threshold removes more.
    if left > 1 and removed >= max(0.04, 1 - excess ** (-1 / min(left - 1, 8))):
        return threshold
    goal = max(0.1, 1 - excess ** (-1 / min(left, 4)))
    return next(
        max(least, threshold)
        for least, kept in degrees.levels()
        if plan.fits(kept) or (left > 1 and 2 * (1 - plan.excess(kept) / excess) >= goal)
    )
