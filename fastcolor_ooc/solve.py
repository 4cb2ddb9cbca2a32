"""The whole method: reduce, search the kernel, color the margin, and narrow the bounds.

    store --probe, peel--> kernel --search--> kernel colors
               |                                   |
               +--> margin log --replayed--------> colors --verify--> store

Where the threshold had to rise, the margin may need more colors than the kernel. Time then also
goes to passes over the store: a test for two colors, a look for a lost clique, and repair.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.kernel.graph import Witness
from fastcolor_ooc.kernel.search import Search
from fastcolor_ooc.ledger import Ledger
from fastcolor_ooc.machine import release_memory
from fastcolor_ooc.store.result import Coloring
from fastcolor_ooc.stream.bipartite import two_color
from fastcolor_ooc.stream.margin import color_margin
from fastcolor_ooc.stream.reduce import load_kernel, reduce
from fastcolor_ooc.stream.repair import Repair
from fastcolor_ooc.stream.scanner import Scanner, TimeUp
from fastcolor_ooc.stream.subgraph import size_of
from fastcolor_ooc.stream.surroundings import look_around

PASSES_A_MINUTE = 40  # in all; a longer time limit allows more in proportion
_LAST_CHECKS = 3  # passes that `Ledger.finish` may need
_KEPT_FOR_REPAIR = 0.25  # of the time limit
_RECORD_SECONDS = 2
_QUICK_SECONDS = 1.5  # a result that is saved this fast is still saved after a stop signal


@dataclass(frozen=True)
class Settings:
    method: str = "best"
    seed: int = 0
    time_limit: float = 60.0
    fresh: bool = False
    kernel_memory: int | None = None


@dataclass
class _State:
    """The search's checkpoint. Unlike the ledger's entries, these are not verified yet."""

    witness: Witness
    kernel_colors: np.ndarray | None = None
    replayed: float = math.inf  # the fewest kernel colors around which the margin was colored
    spent: float = 0.0  # of the time limit


def solve(scanner: Scanner, ledger: Ledger, settings: Settings) -> None:
    if ledger.proved:
        return
    solver = _Solver(scanner, ledger, settings)
    if solver.search(yield_to_margin=True):
        solver.improve_out_of_core(look=True, share=0.6)
        solver.search(yield_to_margin=False)
    solver.improve_out_of_core(look=False, share=1.0)


class _Solver:
    def __init__(self, scanner: Scanner, ledger: Ledger, settings: Settings) -> None:
        self._scanner, self._ledger, self._settings = scanner, ledger, settings
        self._job, self._clock = scanner.job, scanner.job.progress.clock
        self._reduction = reduce(scanner, ledger.standing.start)
        ledger.standing.shrinking = self._reduction.passes
        ledger.note(max(ledger.lower, self._reduction.witness.bound), ledger.standing.total)
        self._state: _State = self._job.journal.recall("search") or _State(self._reduction.witness)
        self._deadline = math.inf
        self._opening_seconds = self._publishing_seconds = 0.0
        self._most_passes = PASSES_A_MINUTE * max(1.0, settings.time_limit / 60) - _LAST_CHECKS

    @property
    def _lossy(self) -> bool:
        """Whether peeling may have cost colors, and the method lets us win them back."""
        costly = self._reduction.margin_colors > self._ledger.lower
        return costly and self._settings.method == "best"

    def search(self, yield_to_margin: bool) -> bool:
        """Work on the kernel. Returns true if it stopped early because the margin matters more."""
        scanner, ledger, settings = self._scanner, self._ledger, self._settings
        started = self._clock()
        if ledger.proved or started + self._opening_seconds >= self._deadline:
            return False
        with scanner.beside(scanner.plan.taken_by(self._reduction.size)), self._open() as search:
            with self._job.progress.phase("search"):
                search.first_round()
            self._opening_seconds = self._clock() - started
            self._publish(search)
            self._deadline = min(
                self._deadline, self._clock() + settings.time_limit - self._state.spent
            )
            margin_binds = ledger.upper > max(search.count, ledger.lower) or ledger.lower == 2
            if yield_to_margin and self._lossy and margin_binds and not ledger.proved:
                return True
            if margin_binds and self._lossy:  # a kernel far below the margin's need gains no more
                search.enough = ledger.upper * 9 // 10
            try:
                self._narrow(
                    search, self._deadline - self._lossy * _KEPT_FOR_REPAIR * settings.time_limit
                )
            except KeyboardInterrupt:
                self._record(search)
                if self._publishing_seconds < _QUICK_SECONDS:
                    self._publish(search)
                raise
            self._publish(search)
        return False

    def _open(self) -> Search:
        release_memory()
        ledger, standing = self._ledger, self._ledger.standing
        kernel = load_kernel(self._scanner, self._reduction)
        standing.kernel = size_of(kernel)
        if standing.shrinking:
            standing.shrinking[-1] = standing.shrinking[-1]._replace(size=standing.kernel)
        if self._state.kernel_colors is None and standing.colors:
            self._state.kernel_colors = (
                ledger.coloring().colors[self._reduction.vertices].astype(np.int32)
            )
        return Search(
            kernel,
            lower=max(ledger.lower, self._state.witness.bound),
            method=self._settings.method,
            seed=self._settings.seed,
            threads=self._job.budget.threads,
            spare_bytes=self._scanner.plan.spare_bytes,
            colors=self._state.kernel_colors,
        )

    def _narrow(self, search: Search, deadline: float) -> None:
        ledger, recorded = self._ledger, self._clock()
        with self._job.progress.phase("search", max(0, deadline - recorded), "s") as advance:
            while (now := self._clock()) < deadline:
                if search.finished or search.lower >= ledger.upper:
                    break
                search.step()
                colors = max(search.count, self._reduction.margin_colors)
                ledger.note(search.lower, min(colors, ledger.upper))
                advance(min(self._clock(), deadline) - now)
                if now >= recorded + _RECORD_SECONDS:
                    self._record(search)
                    recorded = now

    def _record(self, search: Search) -> None:
        self._state.kernel_colors = search.colors
        if found := search.witness:
            self._state.witness = found._replace(vertices=self._reduction.vertices[found.vertices])
        self._state.spent = max(
            self._state.spent, self._settings.time_limit - self._deadline + self._clock()
        )
        self._job.journal.record("search", self._state)

    def _publish(self, search: Search) -> None:
        """Color the margin around the kernel's best, and offer both bounds."""
        started, coloring = self._clock(), None
        self._record(search)
        if search.count < min(self._state.replayed, self._ledger.upper):
            coloring = color_margin(self._scanner, self._reduction, search.colors)
        self._ledger.offer(coloring, self._state.witness)
        self._state.replayed = min(self._state.replayed, search.count)
        self._publishing_seconds = max(self._publishing_seconds, self._clock() - started)

    def improve_out_of_core(self, look: bool, share: float) -> None:
        """Spend a `share` of the passes that are left."""
        scanner, ledger = self._scanner, self._ledger
        release_memory()
        passes = scanner.passes + share * (self._most_passes - scanner.passes)
        with suppress(TimeUp), scanner.beside(scanner.plan.taken_by(scanner.store.size)):
            if look and ledger.lower == 2 and scanner.plan.fits_forest(scanner.store.size.vertices):
                with self._timed():
                    coloring = two_color(scanner)
                ledger.offer(coloring, None)
                del coloring
            if look and not ledger.proved:
                with self._timed():
                    found: Witness | None = look_around(scanner, ledger.coloring(), ledger.lower)
                ledger.offer(None, found)
            if self._lossy and not ledger.proved:
                self._repair(passes)

    def _repair(self, passes: float) -> None:
        """Empty the top color classes: the small ones all at once, and fewer if that fails."""
        scanner, ledger, most = self._scanner, self._ledger, math.inf
        repair = Repair(scanner, self._settings.seed + scanner.passes)
        while not ledger.proved and most >= 1 and (left := int(passes - scanner.passes) - 1) >= 1:
            with self._timed():
                colors, total = ledger.coloring()
                floor = max(ledger.lower, min(self._state.replayed, total - 1))
                drop = int(max(1, min(most, total - floor, _small_classes(colors, total))))
                done = repair.within(colors, total - drop, left)
            if done:
                ledger.offer(Coloring(colors, total - drop), None)
            else:
                most = drop // 2
            del colors

    @contextmanager
    def _timed(self) -> Iterator[None]:
        if self._clock() >= self._deadline:
            raise TimeUp
        self._scanner.deadline = self._deadline
        try:
            yield
        finally:
            self._scanner.deadline = math.inf


def _small_classes(colors: np.ndarray, total: int) -> int:
    """How many of the top colors hold a thousandth of the vertices at most, together."""
    sizes = Coloring(colors, total).class_sizes()
    return int(np.count_nonzero(np.cumsum(sizes[::-1]) <= len(colors) // 1000))
