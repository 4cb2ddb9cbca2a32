"""Choose the rounds of an attempt to color a graph on disk with a fixed number of colors.

An attempt starts from a proper coloring in which some vertices are uncolored. Each round is one of
two kinds. A sweep is a pass over the whole graph that recolors vertices at random. A region is a
subgraph around some uncolored vertices, its seeds, that is loaded and searched in memory. A deeper
region has fewer seeds and more of their surroundings. Sweeps are used while they color more
vertices for their work than regions do.

A round that makes too little progress has stalled. After stalled rounds, a region is searched for a
witness: a clique or subgraph which proves that more colors are needed. Every choice depends on
counted operations and not on the clock, so a run can be repeated.
"""

from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.work import luby
from fastcolor_ooc.solve.regions import DEEPEST, Regions
from fastcolor_ooc.stream.partial import Partial

# Shares of its seeds that a region has colored. Above `_GOOD` the next region is shallower, to
# cover more seeds. Below `_FAIR` it is deeper, and below `_POOR` much deeper.
_POOR, _FAIR, _GOOD = 0.25, 0.5, 0.97
# With more uncolored vertices than this, a sweep is tried even if one region could hold them all.
# With far fewer, a pass over the whole graph would gain too little.
_CROWD = 1000
# A sweep that leaves less than this share of the uncolored vertices is doing so well that the next
# round is a sweep too.
_BRISK = 0.85
# A sweep that leaves this share or more has hardly helped, so a region follows at once.
_SLUGGISH = 0.98
# The search for a witness gets the work of the stalled rounds divided by this, so that most of the
# time still goes to coloring.
_PROOF_SHARE = 4


@dataclass
class Attempt:
    """The state of one attempt to color all vertices with `limit` colors. It is checkpointed."""

    limit: int  # the number of colors allowed
    fewest: int  # the lowest number of uncolored vertices so far
    may_sweep: bool
    depth: int = 0  # the depth of the next region
    is_easy: bool = True  # true until a round stalls
    stalled: int = 0  # rounds since the last progress
    wasted: int = 0  # the operations of those rounds
    resisted: bool = False  # whether the last region failed only on dense parts that fit in it
    sweep_gain: float | None = None  # vertices colored per operation by the last sweep
    region_gain: float = 0.0  # the same, as expected of the next region

    def advance(
        self, regions: Regions, partial: Partial, lower: int, random: np.random.Generator
    ) -> Witness | None:
        """Run one round on the coloring `partial`, in place.

        Return a witness if the round stalls and a lower bound above `lower` is found, and else
        None.
        """
        started = regions.ops
        swept = self._sweep_pays(regions, partial) and self._sweep(regions, partial, random)
        if swept or self._recolor(regions, partial, random):
            self.stalled = self.wasted = 0
            return None
        was_easy, self.is_easy = self.is_easy, False
        self.stalled += 1
        self.wasted += regions.ops - started
        has_doubled = self.stalled > 1 and self.stalled.bit_count() == 1
        if was_easy or has_doubled:
            effort = self.wasted // _PROOF_SHARE
            return regions.find_witness(partial, lower, self.depth, effort, random)
        return None

    def _sweep_pays(self, regions: Regions, partial: Partial) -> bool:
        """Return whether this round should begin with a sweep."""
        is_crowded = partial.count_uncolored() > min(_CROWD, regions.most_seeds(self.limit))
        is_better = self.sweep_gain is None or self.sweep_gain > self.region_gain
        return self.may_sweep and is_crowded and is_better

    def _sweep(self, regions: Regions, partial: Partial, random: np.random.Generator) -> bool:
        """Run one sweep, and return whether it colored enough vertices to count as progress."""
        before, started = partial.count_uncolored(), regions.ops
        regions.anneal(partial, random)
        left = partial.count_uncolored()
        self.sweep_gain = (before - left) / (regions.ops - started)
        if left < _BRISK * before or not self.region_gain:
            self.region_gain = self.sweep_gain / 2
        self.fewest = min(self.fewest, left)
        return left < _SLUGGISH * before

    def _recolor(self, regions: Regions, partial: Partial, random: np.random.Generator) -> bool:
        """Search one region, and return whether that made progress.

        The depth of the next region is set by the share of the seeds that got a color.
        """
        before, started = partial.count_uncolored(), regions.ops
        seeds, self.resisted = regions.recolor(partial, self.depth, luby(self.stalled + 1), random)
        left = partial.count_uncolored()
        success, gain = (before - left) / seeds, (before - left) / (regions.ops - started)
        # A deeper region may do better, so try another once the gain of sweeps has halved.
        self.region_gain = max(gain, (self.sweep_gain or 0) / 2)
        if success > _GOOD:
            self.depth = max(0, self.depth - 1)
        elif success < _FAIR and not self.resisted:
            self.depth = min(DEEPEST, self.depth + (2 if success < _POOR else 1))
        is_record, self.fewest = left < self.fewest, min(self.fewest, left)
        return is_record and success >= _POOR
