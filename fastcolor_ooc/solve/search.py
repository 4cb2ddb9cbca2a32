"""Load the kernel and search it in memory, with a checkpoint, a progress bar and a deadline.

The kernel is the dense part of the graph that is left after vertices of low degree are removed. The
removed vertices are the margin. The replay colors them around the kernel's colors, in a pass over
the disk. If the margin takes more colors than the kernel, it is said to cost colors. A witness is a
clique or a subgraph that proves a lower bound.
"""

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

# Yields the kernel's colors (or None if they are not new) and the best witness.
Found = Iterator[tuple[np.ndarray | None, Witness]]
# Between two replays, the search runs for this many operations for each entry of the whole graph,
# so that replays do not take most of the time.
_ENTRY_OPS = 8
_LEAST_STEPS = 4  # the same on a small graph, where a replay's fixed costs dominate
_QUICK_SECONDS = 1.5  # a result that is saved this fast is still saved after a stop signal


@dataclass
class _State:
    """The checkpoint of the search. Its colors and witness have not been verified."""

    witness: Witness
    colors: np.ndarray | None = None
    replayed: float = math.inf  # the fewest kernel colors around which the margin was colored
    spent: float = 0.0  # seconds of the time limit that are used up
    pauses: int = 0  # how often the search has stopped to let a replay run


class KernelSearch:
    """Searches the kernel of `reduction`, and yields its results for a replay. See `run`."""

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
        """Return the fewest kernel colors that have been replayed, or infinity before any."""
        return self._state.replayed

    @property
    def margin_costs_colors(self) -> bool:
        """Return whether the whole graph has more colors than the kernel and the lower bound.

        This is always False for the method `paper`, which does nothing about it.
        """
        costly = self._best.upper > max(self._best.lower, self.fewest)
        return costly and self._settings.method == "best"

    def run(self, deadline: Deadline) -> Found:
        """Search the kernel until `deadline`, or until a replay shows that the margin costs colors.

        Yield the kernel's colors (None if they are not new) and the best witness. The caller
        replays the colors, which costs a pass, so results are yielded seldom: after the first
        round, at the end, and now and then if the margin may cost colors.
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
        """Run steps of `search` until the deadline or the bounds end it, and then return False.

        Return True earlier, to pause for a replay, if the kernel has reached so few colors that the
        margin may need more.
        """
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
        """Checkpoint `search`, and yield its result once: any new colors, and the witness."""
        started, state = self._clock(), self._state
        self._record(search, deadline)
        is_new = search.count < min(state.replayed, self._best.upper)
        yield search.colors if is_new else None, state.witness
        state.replayed = min(state.replayed, search.count)
        self._saving_seconds = max(self._saving_seconds, self._clock() - started)
