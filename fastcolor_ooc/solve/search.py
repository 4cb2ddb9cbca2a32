"""Load the kernel and search it, with a checkpoint, a progress bar and a deadline."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.kernel.work import TIME_SLICE
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.settings import RECORD_SECONDS, Deadline, Settings
from fastcolor_ooc.stream.reduce import Reduction, load_kernel
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import size_of

Found = Iterator[tuple[np.ndarray | None, Witness]]  # the kernel's colors, if they are new
_ENTRY_OPS = 8  # of search between two replays, for each entry of the graph
_LEAST_STEPS = 4  # between two replays
_QUICK_SECONDS = 1.5  # a result that is saved this fast is still saved after a stop signal


@dataclass
class _State:
    """The search's checkpoint. Unlike the incumbent, it is not verified."""

    witness: Witness
    colors: np.ndarray | None = None
    replayed: float = math.inf  # the fewest kernel colors around which the margin was colored
    spent: float = 0.0  # of the time limit
    pauses: int = 0  # for a replay


class KernelSearch:
    def __init__(
        self, job: Job, scanner: Scanner, plan: RunPlan, reduction: Reduction, best: Incumbent,
        settings: Settings,
    ) -> None:  # fmt: skip
        self._job, self._scanner, self._plan, self._reduction = job, scanner, plan, reduction
        self._best, self._settings, self._clock = best, settings, job.progress.clock
        self._state: _State = job.checkpoint.recall("search") or _State(reduction.witness)
        self._opening_seconds = self._saving_seconds = 0.0
        best.state.shrinking = reduction.passes
        best.note(max(best.lower, reduction.witness.bound), best.state.total)

    @property
    def fewest(self) -> float:
        """The colors that the kernel takes."""
        return self._state.replayed

    @property
    def margin_costs_colors(self) -> bool:
        """Whether the graph takes more colors than the kernel, and the method lets us mend that."""
        costly = self._best.upper > max(self._best.lower, self.fewest)
        return costly and self._settings.method == "best"

    def run(self, deadline: Deadline) -> Found:
        """Search to the deadline, or until a replay shows that the margin costs colors.

        Yields seldom, since each yield may cost a whole pass: after the first round, at the end,
        and now and then if the margin may cost colors.
        """
        best, state = self._best, self._state
        is_settled = state.replayed <= best.lower and state.witness.bound <= best.lower
        is_ahead = state.pauses > 0 and self.margin_costs_colors
        if best.proved or is_settled or is_ahead or deadline.left <= self._opening_seconds:
            return
        started = self._clock()
        with self._scanner.beside(self._reduction.size), self._load() as search:
            with self._job.progress.phase("search"):
                search.first_round()
            self._opening_seconds = self._clock() - started
            yield from self._report(search, deadline)
            deadline.start(state.spent)
            yield from self._search(search, deadline)

    def _search(self, search: Search, deadline: Deadline) -> Found:
        while True:
            # Far fewer colors in the kernel would not help the margin.
            search.enough = self._best.upper * 9 // 10 if self.margin_costs_colors else 0
            try:
                paused = self._narrow(search, deadline)
            except KeyboardInterrupt:
                self._record(search, deadline)
                if self._saving_seconds < _QUICK_SECONDS:
                    yield from self._report(search, deadline)
                raise
            yield from self._report(search, deadline)
            self._state.pauses += 1
            self._record(search, deadline)  # so that a resumed run does not replay again
            if self.margin_costs_colors or not paused:
                return

    def _load(self) -> Search:
        release_memory()
        best, state, settings = self._best, self._state, self._settings
        kernel = load_kernel(self._scanner, self._plan, self._reduction)
        best.state.kernel = size = size_of(kernel)
        best.state.shrinking[-1:] = [last._replace(size=size) for last in best.state.shrinking[-1:]]
        if state.colors is None and best.state.colors:
            state.colors = best.coloring().colors[self._reduction.vertices].astype(np.int32)
        return Search(
            kernel,
            lower=max(best.lower, state.witness.bound),
            method=settings.method,
            seed=settings.seed + state.pauses,
            threads=self._job.budget.threads,
            spare_bytes=self._plan.spare_bytes,
            colors=state.colors,
        )

    def _narrow(self, search: Search, deadline: Deadline) -> bool:
        """Returns whether it paused, with kernel colors around which the margin may not fit."""
        best, recorded, end = self._best, self._clock(), deadline.at
        steps = max(_LEAST_STEPS, _ENTRY_OPS * self._scanner.size.entries // TIME_SLICE)
        margin = self._reduction.margin_colors if self._settings.method == "best" else 0
        with self._job.progress.phase("search", max(0, end - recorded), "s") as advance:
            while (now := self._clock()) < end and not self._is_decided(search):
                if steps <= 0 and search.count < min(best.upper, margin):
                    return True
                search.step()
                steps -= 1
                colors = max(search.count, self._reduction.margin_colors)
                best.note(search.lower, min(colors, best.upper))
                advance(min(self._clock(), end) - now)
                if now >= recorded + RECORD_SECONDS:
                    self._record(search, deadline)
                    recorded = now
        return False

    def _is_decided(self, search: Search) -> bool:
        return self._settings.is_decided(search.lower, min(search.count, self._best.upper))

    def _record(self, search: Search, deadline: Deadline) -> None:
        state = self._state
        state.colors, state.spent = search.colors, max(state.spent, deadline.limit - deadline.left)
        if found := search.witness:
            state.witness = found._replace(vertices=self._reduction.vertices[found.vertices])
        self._job.checkpoint.record("search", state)

    def _report(self, search: Search, deadline: Deadline) -> Found:
        started, state = self._clock(), self._state
        self._record(search, deadline)
        is_new = search.count < min(state.replayed, self._best.upper)
        yield search.colors if is_new else None, state.witness
        state.replayed = min(state.replayed, search.count)
        self._saving_seconds = max(self._saving_seconds, self._clock() - started)
