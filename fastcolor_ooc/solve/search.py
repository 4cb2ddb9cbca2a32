"""Load the kernel and search it, with a checkpoint, a progress bar and a share of the time."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base.budget import RunPlan
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.incumbent import Incumbent
from fastcolor_ooc.solve.settings import Deadline, Settings
from fastcolor_ooc.stream.reduce import Reduction, load_kernel
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import size_of

Found = Iterator[tuple[np.ndarray | None, Witness]]  # the kernel's colors, if they are new
_KEPT_FOR_REPAIR = 0.25  # of the time limit
_RECORD_SECONDS = 2
_QUICK_SECONDS = 1.5  # a result that is saved this fast is still saved after a stop signal


@dataclass
class _State:
    """The search's checkpoint. Unlike the incumbent, it is not verified."""

    witness: Witness
    colors: np.ndarray | None = None
    replayed: float = math.inf  # the fewest kernel colors around which the margin was colored
    spent: float = 0.0  # of the time limit


class KernelSearch:
    def __init__(
        self, job: Job, scanner: Scanner, plan: RunPlan, reduction: Reduction, best: Incumbent,
        settings: Settings,
    ) -> None:  # fmt: skip
        self._job, self._scanner, self._plan, self._reduction = job, scanner, plan, reduction
        self._best, self._settings, self._clock = best, settings, job.progress.clock
        self._state: _State = job.checkpoint.recall("search") or _State(reduction.witness)
        self._opening_seconds = self._saving_seconds = 0.0
        self._paused = self.over = False
        best.state.shrinking = reduction.passes
        best.note(max(best.lower, reduction.witness.bound), best.state.total)

    @property
    def fewest(self) -> float:
        """The colors that the kernel takes."""
        return self._state.replayed

    @property
    def margin_costs_colors(self) -> bool:
        """Whether peeling may have cost colors, and the method lets us win them back."""
        costly = self._reduction.margin_colors > self._best.lower
        return costly and self._settings.method == "best"

    def run(self, deadline: Deadline) -> Found:
        """Yields after the first round and at the end, since each yield may cost a whole pass.

        Once, it pauses after the first round, if the margin needs more colors than the kernel.
        """
        best, started, self.over = self._best, self._clock(), True
        if best.proved or deadline.left <= self._opening_seconds:
            return
        with self._scanner.beside(self._reduction.size), self._load() as search:
            with self._job.progress.phase("search"):
                search.first_round()
            self._opening_seconds = self._clock() - started
            yield from self._report(search, deadline)
            deadline.start(self._state.spent)
            if self.margin_costs_colors and (
                best.upper > max(search.count, best.lower) or best.lower == 2
            ):
                if not (self._paused or best.proved):
                    self._paused, self.over = True, False
                    return
                search.enough = best.upper * 9 // 10  # fewer would not help the margin
            try:
                self._narrow(search, deadline)
            except KeyboardInterrupt:
                self._record(search, deadline)
                if self._saving_seconds < _QUICK_SECONDS:
                    yield from self._report(search, deadline)
                raise
            yield from self._report(search, deadline)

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
            seed=settings.seed,
            threads=self._job.budget.threads,
            spare_bytes=self._plan.spare_bytes,
            colors=state.colors,
        )

    def _narrow(self, search: Search, deadline: Deadline) -> None:
        best, recorded = self._best, self._clock()
        end = deadline.at - self.margin_costs_colors * _KEPT_FOR_REPAIR * deadline.limit
        with self._job.progress.phase("search", max(0, end - recorded), "s") as advance:
            while (now := self._clock()) < end and search.lower < min(search.count, best.upper):
                search.step()
                colors = max(search.count, self._reduction.margin_colors)
                best.note(search.lower, min(colors, best.upper))
                advance(min(self._clock(), end) - now)
                if now >= recorded + _RECORD_SECONDS:
                    self._record(search, deadline)
                    recorded = now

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
