"""Win back the colors that a raised threshold has cost, from the top down.

Take the top colors from the incumbent, and let an attempt color their vertices with the rest. When
it has, the result is offered, and the next colors go.
"""

from dataclasses import dataclass

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.solve.attempt import Attempt
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.regions import Regions
from fastcolor_ooc.solve.settings import RECORD_SECONDS, Deadline, Settings
from fastcolor_ooc.stream.bipartite import two_color
from fastcolor_ooc.stream.partial import Partial
from fastcolor_ooc.stream.scanner import Scanner

_ODD_CYCLE_DEPTH = 3  # of the region in which to look for one, before anything has stalled
_FIRST_PATIENCE = 64  # stalled rounds, after which an attempt starts over with fresh weights
_SMALL_CLASSES = 1000  # several go at once only if they hold at most one of so many vertices


@dataclass
class _State:
    """The checkpoint. Unlike the incumbent, it is not verified."""

    rounds: int = 0
    spent: float = 0.0  # of the time limit
    stride: int = 1  # colors to take away at once
    patience: int = _FIRST_PATIENCE
    attempt: Attempt | None = None
    held: tuple[SpilledArray, ...] = ()  # its colors and weights
    replayed: SpilledArray | None = None  # colors to start from, in place of the incumbent's


class Descent:
    def __init__(
        self, job: Job, scanner: Scanner, plan: RunPlan, best: Incumbent, settings: Settings
    ) -> None:
        self._job, self._scanner, self._plan, self._best = job, scanner, plan, best
        self._seed, self._regions = settings.seed, Regions(job, scanner, plan)
        self._state: _State = job.checkpoint.recall("descent") or _State()

    @property
    def is_cramped(self) -> bool:
        """False if it is stuck on spots that it holds whole, where more memory is no help."""
        attempt = self._state.attempt
        return attempt is None or not attempt.resisted

    def consider(self, coloring: Coloring | None) -> None:
        """A replay that did not beat the incumbent may still be the better start."""
        if coloring and coloring.total >= self._best.upper and not self._best.proved:
            name = f"replayed-{crc32(coloring.colors.data):x}"
            self._state.replayed = SpilledArray.write(self._job.folder / name, coloring.colors)
            self._state.attempt = None

    def run(self, deadline: Deadline, floor: float) -> None:
        """Until the graph takes `floor` colors or the bounds meet. Raises `TimeUp`."""
        best, scanner, state = self._best, self._scanner, self._state
        deadline.start(state.spent)
        release_memory()
        with scanner.beside(scanner.size):
            forest_fits = self._plan.fits_forest(scanner.size.vertices)
            if best.lower == 2 and forest_fits and not state.rounds:
                with scanner.until(deadline.at):
                    coloring = two_color(scanner)
                best.offer(coloring, None)
                del coloring
            while best.upper > (fewest := max(floor, best.lower)):
                with scanner.until(deadline.at):
                    attempt, partial = self._resume(fewest) or self._begin(int(fewest))
                self._pursue(attempt, partial, deadline)
                del partial

    def _resume(self, fewest: float) -> tuple[Attempt, Partial] | None:
        attempt = self._state.attempt
        if not (attempt and fewest <= attempt.limit < self._best.upper):
            return None
        colors, weights = (array.load() for array in self._state.held)
        return attempt, Partial.of(colors, attempt.limit, weights)

    def _begin(self, fewest: int) -> tuple[Attempt, Partial]:
        state, (colors, total) = self._state, self._best.coloring()
        above = np.cumsum(Coloring(colors, total).class_sizes()[::-1])
        small = int(np.count_nonzero(above <= len(colors) // _SMALL_CLASSES))
        state.stride = max(1, min(state.stride, small, total - fewest))
        replayed, state.replayed, limit = state.replayed, None, total - state.stride
        if replayed and _count_from(replayed, limit) < above[state.stride - 1]:
            del colors
            colors = replayed.load()
        partial = self._regions.start(colors, limit)
        state.attempt = Attempt(limit, partial.count_uncolored(), may_sweep=state.stride == 1)
        return state.attempt, partial

    def _pursue(self, attempt: Attempt, partial: Partial, deadline: Deadline) -> None:
        """Run rounds until the attempt succeeds, is refuted, or has stalled for too long."""
        best, state, recorded = self._best, self._state, deadline.clock()
        while state.attempt:
            state.rounds += 1
            random = np.random.default_rng([self._seed, state.rounds])
            with self._scanner.until(deadline.at):
                if not partial.count_uncolored():
                    witness = None
                elif state.rounds == 1 and best.lower == 2:
                    witness = self._regions.find_witness(partial, 2, _ODD_CYCLE_DEPTH, 0, random)
                else:
                    witness = attempt.advance(self._regions, partial, best.lower, random)
            best.offer(None if partial.count_uncolored() else partial.completed(), witness)
            self._judge(attempt)
            if deadline.clock() >= recorded + RECORD_SECONDS or not state.attempt:
                self._record(partial, deadline)
                recorded = deadline.clock()

    def _judge(self, attempt: Attempt) -> None:
        """End the attempt if it is over, and fit the next to how it went."""
        best, state = self._best, self._state
        if best.upper <= attempt.limit:
            state.stride = 2 * state.stride if attempt.is_easy else 1
            state.patience = _FIRST_PATIENCE
        elif best.lower > attempt.limit or (state.stride > 1 and attempt.stalled):
            state.stride //= 2
        elif attempt.stalled >= state.patience:
            state.patience *= 2
        else:
            return
        state.attempt = None

    def _record(self, partial: Partial, deadline: Deadline) -> None:
        state, job = self._state, self._job
        earlier, name = state.held, f"descent-{state.rounds}"
        kept = {"colors": partial.colors, "weights": partial.weights} if state.attempt else {}
        state.held = tuple(
            SpilledArray.write(job.folder / f"{name}-{key}", kept[key]) for key in kept
        )
        state.spent = deadline.limit - deadline.left
        job.checkpoint.record("descent", state)
        job.checkpoint.discard(*(array.chunks.file for array in earlier))
        job.checkpoint.flush()


def _count_from(colors: SpilledArray, limit: int) -> int:
    """The vertices whose color is `limit` or more."""
    parts = (colors.chunks.load(i, i + 1)[0] for i in range(colors.chunks.groups))
    return sum(int(np.count_nonzero(part >= limit)) for part in parts)
