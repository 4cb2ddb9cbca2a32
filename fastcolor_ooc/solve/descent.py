"""Win back the colors that a raised threshold has cost, and look for the witnesses it has lost.

Take the top colors from the incumbent, and color their vertices again with the rest: by sweeps of
the whole graph while they are too many for a region, and then by regions. Where that stalls, the
same region is searched for a proof that it cannot succeed. Every choice goes by counted work.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring, Witness, slices
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.regions import DEEPEST, Regions
from fastcolor_ooc.solve.settings import RECORD_SECONDS, Deadline, Settings, turn_ticks
from fastcolor_ooc.stream.bipartite import two_color
from fastcolor_ooc.stream.partial import Partial
from fastcolor_ooc.stream.scanner import Scanner, TimeUp

_POOR, _FAIR, _GOOD = 0.25, 0.5, 0.97  # shares of a region's waiting vertices that it has colored
_ODD_CYCLE_DEPTH = 3  # of the region in which to look for one, before anything has stalled
_CROWD = 1000  # waiting vertices for which a sweep is worth trying, even if a region holds them
_BRISK = 0.85  # no region is tried after a sweep that leaves less than this share waiting
_SWEEP_GAIN = 0.98  # a region follows each sweep that leaves more than this share waiting


@dataclass
class _Attempt:
    """To color with `limit` colors."""

    limit: int
    fewest: int  # vertices that have waited at once
    depth: int = 0  # of its regions
    easy: bool = True  # until a round stalls
    stalled: int = 0  # rounds since it made progress
    wasted: int = 0  # their ticks
    sweep_gain: float | None = None  # vertices colored for each tick, when that was last tried
    region_gain: float = 0.0


@dataclass
class _State:
    """The checkpoint. Unlike the incumbent, it is not verified."""

    turns: int = 0
    rounds: int = 0
    spent: float = 0.0  # of the time limit
    stride: int = 1  # colors to take away at once
    attempt: _Attempt | None = None
    held: tuple[SpilledArray, ...] = ()  # its colors and weights
    rival: SpilledArray | None = None  # colors to start from, in place of the incumbent's


class Descent:
    def __init__(
        self, job: Job, scanner: Scanner, plan: RunPlan, best: Incumbent, settings: Settings
    ) -> None:
        self._job, self._scanner, self._plan, self._best = job, scanner, plan, best
        self._seed, self._regions = settings.seed, Regions(job, scanner, plan)
        self._state: _State = job.checkpoint.recall("descent") or _State()

    def consider(self, coloring: Coloring | None) -> None:
        """A replay that did not beat the incumbent may still be the better start."""
        if coloring and coloring.total >= self._best.upper and not self._best.proved:
            name = f"replayed-{crc32(coloring.colors.data):x}"
            self._state.rival = SpilledArray.write(self._job.folder / name, coloring.colors)

    def run(self, deadline: Deadline, floor: float) -> None:
        """One turn, which ends at `floor` colors or once it has stalled for long enough."""
        best, scanner = self._best, self._scanner
        deadline.start(self._state.spent)
        release_memory()
        with suppress(TimeUp), scanner.beside(scanner.size):
            forest_fits = self._plan.fits_forest(scanner.size.vertices)
            if best.lower == 2 and forest_fits and not self._state.rounds:
                with scanner.until(deadline.at):
                    coloring = two_color(scanner)
                best.offer(coloring, None)
                del coloring
            self._descend(deadline, floor)

    def _descend(self, deadline: Deadline, floor: float) -> None:
        best, state, clock = self._best, self._state, deadline.clock
        ticks, partial, recorded = turn_ticks(self._scanner.size, state.turns), None, clock()
        while ticks > 0 and best.upper > (floor := max(floor, best.lower)):
            with self._scanner.until(deadline.at):
                attempt = state.attempt
                if state.rival or not (attempt and floor <= attempt.limit < best.upper):
                    partial = None  # frees its memory first
                    partial = self._begin(int(floor))
                    attempt = state.attempt = _Attempt(partial.limit, partial.count_waiting())
                partial = partial or self._load(attempt)
                wasted, witness = self._round(attempt, partial)
            ticks -= wasted
            best.offer(None if partial.count_waiting() else _without_gaps(partial), witness)
            if best.upper <= attempt.limit:
                state.stride, state.attempt = 2 * state.stride if attempt.easy else 1, None
            elif state.stride > 1 and attempt.stalled:
                state.stride, state.attempt = state.stride // 2, None
            if ticks <= 0 or clock() >= recorded + RECORD_SECONDS:
                state.turns += ticks <= 0
                self._record(partial, deadline)
                recorded = clock()

    def _begin(self, floor: int) -> Partial:
        """Several classes go at once only if they hold a thousandth of the vertices at most."""
        state, (colors, total) = self._state, self._best.coloring()
        above = np.cumsum(Coloring(colors, total).class_sizes()[::-1])
        small = int(np.count_nonzero(above <= len(colors) // 1000))
        state.stride = max(1, min(state.stride, small, total - floor))
        rival, state.rival, limit = state.rival, None, total - state.stride
        if rival and _count_from(rival, limit) < above[state.stride - 1]:
            del colors
            colors = rival.load()
        return self._regions.start(colors, limit)

    def _round(self, attempt: _Attempt, partial: Partial) -> tuple[int, Witness | None]:
        """Returns the ticks that it wasted, and a better witness if it found one."""
        self._state.rounds += 1
        regions, random = self._regions, np.random.default_rng([self._seed, self._state.rounds])
        started = regions.ticks
        if self._state.rounds == 1 and self._best.lower == 2 and partial.count_waiting():
            return 0, regions.find_witness(partial, 2, _ODD_CYCLE_DEPTH, 0, random)
        swept = self._sweep(attempt, partial, random) or not partial.count_waiting()
        if swept or self._recolor(attempt, partial, random):
            attempt.stalled = attempt.wasted = 0
            return 0, None
        ticks, first = regions.ticks - started, attempt.easy
        attempt.easy, attempt.stalled = False, attempt.stalled + 1
        attempt.wasted += ticks
        if first or (attempt.stalled > 1 and attempt.stalled.bit_count() == 1):
            lower, effort = self._best.lower, attempt.wasted // 4
            return ticks, regions.find_witness(partial, lower, attempt.depth, effort, random)
        return ticks, None

    def _sweep(self, attempt: _Attempt, partial: Partial, random: np.random.Generator) -> bool:
        """Anneal, if many vertices wait and that has paid best. True on progress."""
        regions, before, started = self._regions, partial.count_waiting(), self._regions.ticks
        crowded = before > min(_CROWD, regions.most_seeds(partial.limit))
        pays = attempt.sweep_gain is None or attempt.sweep_gain > attempt.region_gain
        if not (crowded and pays and self._state.stride == 1):
            return False
        regions.stir(partial, random)
        waiting = partial.count_waiting()
        attempt.sweep_gain = (before - waiting) / (regions.ticks - started)
        if waiting < _BRISK * before or not attempt.region_gain:
            attempt.region_gain = attempt.sweep_gain / 2
        attempt.fewest = min(attempt.fewest, waiting)
        return waiting < _SWEEP_GAIN * before

    def _recolor(self, attempt: _Attempt, partial: Partial, random: np.random.Generator) -> bool:
        """Search one region, and fit the next to how it went. True on progress."""
        regions, before, started = self._regions, partial.count_waiting(), self._regions.ticks
        # Levels go 0, 1, 0, 2, 0, 1, 0, 3, ..., so that each gets the same share of the work.
        level = ((attempt.stalled + 1) & ~attempt.stalled).bit_length() - 1
        seeds = regions.recolor(partial, attempt.depth, level, random)
        waiting, fewest = partial.count_waiting(), attempt.fewest
        success, gain = (before - waiting) / seeds, (before - waiting) / (regions.ticks - started)
        # A deeper region may do better, so one is tried again before sweeps pay half as well.
        attempt.region_gain = max(gain, (attempt.sweep_gain or 0) / 2)
        deeper = (success < _POOR) + (success < _FAIR) - (success > _GOOD)
        attempt.depth = min(max(0, attempt.depth + deeper), DEEPEST)
        attempt.fewest = min(fewest, waiting)
        return waiting < fewest and success >= _POOR

    def _load(self, attempt: _Attempt) -> Partial:
        colors, weights = (column.load() for column in self._state.held)
        return Partial.of(colors, attempt.limit, weights)

    def _record(self, partial: Partial, deadline: Deadline) -> None:
        state, job = self._state, self._job
        earlier, name = state.held, f"descent-{state.rounds}"
        kept = {"colors": partial.colors, "weights": partial.weights} if state.attempt else {}
        state.held = tuple(
            SpilledArray.write(job.folder / f"{name}-{key}", kept[key]) for key in kept
        )
        state.spent = deadline.limit - deadline.left
        job.checkpoint.record("descent", state)
        job.checkpoint.discard(*(column.chunks.file for column in earlier))
        job.checkpoint.flush()


def _count_from(colors: SpilledArray, limit: int) -> int:
    """The vertices whose color is `limit` or more."""
    parts = (colors.chunks.load(i, i + 1)[0] for i in range(colors.chunks.groups))
    return sum(int(np.count_nonzero(part >= limit)) for part in parts)


def _without_gaps(partial: Partial) -> Coloring:
    """In place. No vertex waits."""
    used = Coloring(partial.colors, partial.limit).class_sizes() > 0
    names = np.cumsum(used) - 1
    for _, part in slices(partial.colors):
        part[:] = names[part]
    return Coloring(partial.colors, int(used.sum()))
