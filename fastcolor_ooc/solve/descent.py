"""Remove colors one after another from the coloring of a graph that does not fit in memory.

The L-core is what remains when vertices with fewer than L neighbors are removed repeatedly, where L
is the lower bound. If it does not fit in memory, more vertices are removed, and coloring those
afterwards (the replay) may take extra colors. The descent wins these colors back.

It uncolors the vertices that have the highest colors in the incumbent, the best verified coloring.
An `Attempt` then tries to color them with the remaining colors, in rounds. Most rounds load and
search a region, a subgraph that fits in memory. When the attempt succeeds, its coloring is offered
to the incumbent, and the next colors are removed. All of this happens in the L-core, since no other
vertex can cost a color.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring, Witness, close_gaps
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.solve.attempt import Attempt
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.settings import RECORD_SECONDS, Deadline, Settings
from fastcolor_ooc.stream.bipartite import two_color
from fastcolor_ooc.stream.kcore import KCore
from fastcolor_ooc.stream.partial import Partial
from fastcolor_ooc.stream.scanner import Scanner

# While the lower bound is 2, the first round looks for an odd cycle in a region of this depth. A
# shallow region would hold only the shortest cycles.
_ODD_CYCLE_DEPTH = 3
# After this many stalled rounds an attempt starts over with fresh weights. The number then doubles,
# so a first value that is too low costs little.
_FIRST_PATIENCE = 64
# Several colors are removed at once only if together they have at most one vertex in this many.
# Larger classes are unlikely to be recolored without a stall.
_SMALL_CLASSES = 1000


@dataclass
class _State:
    """The checkpoint of the descent. Its colors have not been verified."""

    rounds: int = 0
    spent: float = 0.0  # seconds of the time limit that are used up
    stride: int = 1  # how many colors to remove at once
    patience: int = _FIRST_PATIENCE
    attempt: Attempt | None = None
    held: tuple[SpilledArray, ...] = ()  # the attempt's colors and weights
    replayed: SpilledArray | None = None  # colors to start from, in place of the incumbent's


class Descent:
    """Lowers the number of colors of the incumbent `best`, by attempts on the L-core on disk."""

    def __init__(
        self, job: Job, graph: Scanner, plan: RunPlan, best: Incumbent, settings: Settings
    ) -> None:
        self._job, self._graph, self._plan, self._best = job, graph, plan, best
        self._settings = settings
        self._state: _State = job.checkpoint.recall("descent") or _State()

    @property
    def is_cramped(self) -> bool:
        """Return whether more memory could help.

        It cannot if the last region failed only on dense parts that fit in it completely.
        """
        attempt = self._state.attempt
        return attempt is None or not attempt.resisted

    def consider(self, coloring: Coloring | None) -> None:
        """Remember `coloring` as a possible start of the next attempt, unless it beats the best.

        A replay with as many colors as the incumbent, or more, may still have fewer vertices in the
        colors that are to be removed. A better coloring becomes the incumbent anyway.
        """
        if coloring and coloring.total >= self._best.upper and not self._best.proved:
            name = f"replayed-{crc32(coloring.colors.data):x}"
            self._state.replayed = SpilledArray.write(self._job.folder / name, coloring.colors)
            self._state.attempt = None

    def run(self, deadline: Deadline, floor: float) -> None:
        """Search until the graph has at most `floor` colors, or the bounds end the run.

        Raise `TimeUp` if `deadline` comes first.
        """
        best, settings = self._best, self._settings
        deadline.start(self._state.spent)
        release_memory()
        with self._graph.until(deadline.at):
            scanner = self._core.scanner
        with scanner.beside(scanner.size):
            if best.lower == 2 and not self._state.rounds:
                self._try_two_colors(deadline)
            while best.upper > floor and not settings.is_decided(best.lower, best.upper):
                fewest = int(max(floor, best.lower, settings.max_colors or 0))
                colors = self._pursue(fewest, deadline)
                self._offer(colors)
                self._judge()
                self._record(None, deadline)

    @cached_property
    def _core(self) -> KCore:
        """Return the L-core, where L is the lower bound when this property is first read."""
        memory = self._settings.kernel_memory
        return KCore(self._job, self._graph, self._plan, self._best.lower, "core", memory)

    @cached_property
    def _regions(self) -> Regions:
        return Regions(self._job, self._core.scanner, self._core.plan)

    def _try_two_colors(self, deadline: Deadline) -> None:
        """Offer a coloring with two colors, if the core is bipartite and the test fits."""
        scanner = self._core.scanner
        if self._core.plan.fits_forest(scanner.size.vertices):
            with scanner.until(deadline.at):
                colors = self._set_aside(two_color(scanner))
            self._offer(colors)

    def _resume(self, fewest: int) -> tuple[Attempt, Partial] | None:
        """Return the unfinished attempt and its coloring, or None if there is no useful one."""
        attempt = self._state.attempt
        if not (attempt and fewest <= attempt.limit < self._best.upper):
            return None
        colors, weights = (array.load() for array in self._state.held)
        return attempt, Partial.of(colors, attempt.limit, weights)

    def _begin(self, fewest: int) -> tuple[Attempt, Partial]:
        """Start an attempt with at least `fewest` colors, and return it with its first coloring.

        That coloring comes from the incumbent, or from the remembered replay if this leaves fewer
        vertices uncolored.
        """
        state, start, total = self._state, self._best.state.colors, self._best.upper
        assert start is not None
        above = np.cumsum(Coloring(self._core.restrict(start), total).class_sizes()[::-1])
        small = int(np.count_nonzero(above <= start.length // _SMALL_CLASSES))
        state.stride = max(1, min(state.stride, small, total - fewest))
        replayed, state.replayed, limit = state.replayed, None, total - state.stride
        if replayed and _count_from(self._core.restrict(replayed), limit) < above[state.stride - 1]:
            start = replayed
        partial = self._regions.start(self._core.restrict(start), limit)
        state.attempt = Attempt(limit, partial.count_uncolored(), may_sweep=state.stride == 1)
        return state.attempt, partial

    def _pursue(self, fewest: int, deadline: Deadline) -> tuple[SpilledArray, int] | None:
        """Run the rounds of one attempt, until it succeeds, is refuted, or stalls for too long.

        If it succeeds, return the colors of the core and their number.
        """
        state, scanner, recorded = self._state, self._core.scanner, deadline.clock()
        with scanner.until(deadline.at):
            attempt, partial = self._resume(fewest) or self._begin(fewest)
        while partial.count_uncolored():
            if self._is_refuted(attempt) or attempt.stalled >= state.patience:
                return None
            if deadline.clock() >= recorded + RECORD_SECONDS:
                self._record(partial, deadline)
                recorded = deadline.clock()
            with scanner.until(deadline.at):
                witness = self._round(attempt, partial)
            if witness:
                vertices = self._core.to_whole(witness.vertices)
                self._best.offer(None, witness._replace(vertices=vertices))
        return self._set_aside(close_gaps(partial.colors, partial.limit))

    def _round(self, attempt: Attempt, partial: Partial) -> Witness | None:
        """Run one round of `attempt`, and return a witness if it raises the lower bound, else None.

        A witness is a clique or subgraph that proves the bound. It is numbered as in the core.
        """
        state, lower = self._state, self._best.lower
        state.rounds += 1
        random = np.random.default_rng([self._settings.seed, state.rounds])
        if state.rounds == 1 and lower == 2:
            return self._regions.find_witness(partial, 2, _ODD_CYCLE_DEPTH, 0, random)
        return attempt.advance(self._regions, partial, lower, random)

    def _set_aside(self, coloring: Coloring | None) -> tuple[SpilledArray, int] | None:
        """Write a coloring of the core to a scratch file, and return it with its number of colors.

        That frees the memory for a coloring of the whole graph. Return None if `coloring` is None.
        """
        if coloring is None:
            return None
        return SpilledArray.write(self._job.folder / "core-colors", coloring.colors), coloring.total

    def _offer(self, found: tuple[SpilledArray, int] | None) -> None:
        """Extend the core's coloring `found` to the whole graph, and offer it to the incumbent.

        Do nothing if `found` is None.
        """
        if found:
            colors, total = found
            self._best.offer(self._core.extend(colors, max(total, self._best.lower)), None)

    def _is_refuted(self, attempt: Attempt) -> bool:
        """Return whether `attempt` should be given up at once.

        It should if the bounds end the run, if the lower bound exceeds its colors, or if it has
        removed several colors at once and stalled.
        """
        lower = self._best.lower
        is_moot = self._settings.is_decided(lower, self._best.upper)
        return is_moot or lower > attempt.limit or (self._state.stride > 1 and attempt.stalled > 0)

    def _judge(self) -> None:
        """Set the stride and the patience of the next attempt, by how the last attempt ended."""
        state, attempt = self._state, self._state.attempt
        assert attempt is not None
        if self._best.upper <= attempt.limit:
            state.stride = 2 * state.stride if attempt.is_easy else 1
            state.patience = _FIRST_PATIENCE
        elif self._is_refuted(attempt):
            state.stride //= 2
        else:
            state.patience *= 2
        state.attempt = None

    def _record(self, partial: Partial | None, deadline: Deadline) -> None:
        """Checkpoint the state, with the `partial` coloring of the attempt if one is under way."""
        state, job = self._state, self._job
        earlier, name = state.held, f"descent-{state.rounds}"
        kept = {"colors": partial.colors, "weights": partial.weights} if partial else {}
        state.held = tuple(
            SpilledArray.write(job.folder / f"{name}-{key}", kept[key]) for key in kept
        )
        state.spent = deadline.limit - deadline.left
        job.checkpoint.record("descent", state)
        still_held = {array.chunks.file for array in state.held}
        job.checkpoint.discard(*({array.chunks.file for array in earlier} - still_held))
        job.checkpoint.flush()


def _count_from(colors: np.ndarray, limit: int) -> int:
    """Return the number of vertices whose color is `limit` or more."""
    return len(colors) - int(Coloring(colors, limit).class_sizes().sum())
