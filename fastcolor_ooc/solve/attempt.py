"""An attempt to complete a partial coloring of the graph on disk: what to try in each round.

A round is a sweep of the whole graph while that colors the most vertices for its work, and
otherwise the search of a region. Where rounds stall, a region is searched for a proof that they
cannot succeed. Every choice goes by counted work.
"""

from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.work import luby
from fastcolor_ooc.solve.regions import DEEPEST, Regions
from fastcolor_ooc.stream.partial import Partial

_POOR, _FAIR, _GOOD = 0.25, 0.5, 0.97  # shares of a region's seeds that it has colored
_CROWD = 1000  # uncolored vertices for which a sweep is worth trying, even if a region holds them
_BRISK = 0.85  # no region is tried after a sweep that leaves less than this share uncolored
_SLUGGISH = 0.98  # a region follows each sweep that leaves more than this share uncolored
_PROOF_SHARE = 4  # proofs get one part in so many of the work that has stalled


@dataclass
class Attempt:
    limit: int  # of the colors
    fewest: int  # vertices that were uncolored at once
    may_sweep: bool
    depth: int = 0  # of its regions
    is_easy: bool = True  # until a round stalls
    stalled: int = 0  # rounds since it made progress
    wasted: int = 0  # their operations
    resisted: bool = False  # whether the last region failed only on spots that it held whole
    sweep_gain: float | None = None  # vertices colored for each operation, when last tried
    region_gain: float = 0.0

    def advance(
        self, regions: Regions, partial: Partial, lower: int, random: np.random.Generator
    ) -> Witness | None:
        """One round. Returns a witness of a better bound than `lower`, if it found one."""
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
        is_crowded = partial.count_uncolored() > min(_CROWD, regions.most_seeds(self.limit))
        is_better = self.sweep_gain is None or self.sweep_gain > self.region_gain
        return self.may_sweep and is_crowded and is_better

    def _sweep(self, regions: Regions, partial: Partial, random: np.random.Generator) -> bool:
        """Anneal for one pass. True on progress."""
        before, started = partial.count_uncolored(), regions.ops
        regions.anneal(partial, random)
        left = partial.count_uncolored()
        self.sweep_gain = (before - left) / (regions.ops - started)
        if left < _BRISK * before or not self.region_gain:
            self.region_gain = self.sweep_gain / 2
        self.fewest = min(self.fewest, left)
        return left < _SLUGGISH * before

    def _recolor(self, regions: Regions, partial: Partial, random: np.random.Generator) -> bool:
        """Search one region, and fit the next to how it went. True on progress."""
        before, started = partial.count_uncolored(), regions.ops
        seeds, self.resisted = regions.recolor(partial, self.depth, luby(self.stalled + 1), random)
        left = partial.count_uncolored()
        success, gain = (before - left) / seeds, (before - left) / (regions.ops - started)
        # A deeper region may do better, so one is tried again before sweeps pay half as well.
        self.region_gain = max(gain, (self.sweep_gain or 0) / 2)
        if success > _GOOD:
            self.depth = max(0, self.depth - 1)
        elif success < _FAIR and not self.resisted:
            self.depth = min(DEEPEST, self.depth + (2 if success < _POOR else 1))
        is_record, self.fewest = left < self.fewest, min(self.fewest, left)
        return is_record and success >= _POOR
