"""Narrow the bounds on the chromatic number of a graph in memory, one short step at a time.

The search consists of jobs, each of which looks for a better coloring or a better lower bound. In a
step, each thread gives one job a time slice. A job works on its own copy of the bounds, and the
copies are merged between steps, so the outcome does not depend on which thread was faster. The
threads go to the jobs that have spent the least since they last moved a bound.

Beyond the graph, a search takes 5 bytes an adjacency entry (for a bit matrix, twice its size), 160
bytes a vertex and the spare bytes that it is given. `base.budget` counts on these figures.
"""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from functools import partial

import numpy as np

from fastcolor_ooc.base.budget.run import share_spare
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.kernel.best import Portfolio
from fastcolor_ooc.kernel.bounds import Bounds
from fastcolor_ooc.kernel.graph import Adjacency, BitMatrix, Graph
from fastcolor_ooc.kernel.lower_bound import find_cliques, find_proofs
from fastcolor_ooc.kernel.paper import FastColor
from fastcolor_ooc.kernel.upper_bound import anneal_colorings, find_colorings
from fastcolor_ooc.kernel.work import TIME_SLICE, Work, complete

# Annealing and the SAT solver start after the other jobs have spent this many operations. Most
# graphs are settled by then, without compiling the one or loading the other.
_DELAY = 3 * TIME_SLICE


class _Job:
    """One job of a search. It always runs on the same thread, and so in one malloc arena.

    `idle` counts the operations since the job last moved a bound, and `threads` is how many threads
    it keeps busy.
    """

    def __init__(
        self, bounds: Bounds, work: Callable[[Bounds], Work[None]], idle: int = 0, threads: int = 1
    ) -> None:
        self.bounds = copy(bounds)
        self.idle = idle
        self.threads = threads
        self.done = False
        self._work = work(self.bounds)
        self._thread = ThreadPoolExecutor(1, "search")

    def start_slice(self, bounds: Bounds) -> Future[None]:
        return self._thread.submit(self._run_slice, copy(bounds))

    def _run_slice(self, latest: Bounds) -> None:
        bounds = self.bounds
        bounds.merge(latest)
        bounds.enough = latest.enough
        gap, end = bounds.upper - bounds.lower, self.idle + TIME_SLICE
        while self.idle < end and not self.done and bounds.lower < bounds.upper:
            ops = next(self._work, None)
            if ops is None:
                self.done = True
            else:
                self.idle += ops
        if bounds.upper - bounds.lower < gap:
            self.idle = 0

    def close(self) -> None:
        self._thread.shutdown()
        self._work.close()


class Search:
    """A search for both bounds. Call `first_round`, then `step` until `finished` or out of time.

    `lower` is a lower bound that is proved already, so no coloring with fewer colors is sought.
    `colors` is a proper coloring to start from. The attributes are valid at all times, even after a
    signal has interrupted a call.
    """

    def __init__(
        self, graph: Graph | BitMatrix, *, lower: int, method: str, seed: int, threads: int,
        spare_bytes: int, colors: np.ndarray | None = None,
    ) -> None:  # fmt: skip
        adjacency = Adjacency.of(graph)
        start = np.arange(adjacency.n, dtype=np.int32) if colors is None else colors
        self.enough = 0
        """Set this to stop work on the coloring once it has no more colors than that."""
        self._bounds = Bounds(Coloring.of(start), lower)
        self._method = (
            Portfolio(adjacency, seed, spare_bytes)
            if method == "best"
            else FastColor(adjacency, seed)
        )
        self._vertices, self._threads, self._spare_bytes = adjacency.n, threads, spare_bytes
        self._opening: list[_Job] = []
        self._colorers: list[_Job] = []
        self._provers: list[_Job] = []

    def __enter__(self) -> "Search":
        return self

    def __exit__(self, *_: object) -> None:
        jobs = self._opening + self._colorers + self._provers
        # A slice is still under way if a signal cut a step short. This ends it at its next pause.
        for job in jobs:
            job.done = True
        for job in jobs:
            job.close()
            self._bounds.merge(job.bounds)
        self._opening, self._colorers, self._provers = [], [], []
        del self._method

    @property
    def colors(self) -> np.ndarray:
        """Return the best coloring so far, as int32 colors from 0 with none unused."""
        return self._bounds.coloring.colors

    @property
    def count(self) -> int:
        """Return the number of colors in the best coloring so far."""
        return self._bounds.upper

    @property
    def lower(self) -> int:
        return self._bounds.lower

    @property
    def witness(self) -> Witness | None:
        """Return the clique or subgraph that proves `lower`, or None if that is the given bound."""
        return self._bounds.witness

    @property
    def finished(self) -> bool:
        return self.count <= self.lower

    def first_round(self) -> None:
        """Find a first clique and a first coloring quickly, on the calling thread."""
        self._bounds.enough = self.enough
        if not self.finished:
            complete(self._method.first_round(self._bounds))

    def step(self) -> None:
        """Give one time slice, a fraction of a second, to as many jobs as the threads allow."""
        if self.finished:
            return
        self._bounds.enough = self.enough
        ready = self._ready_jobs()
        chosen, free = [], self._threads
        for job in sorted(ready, key=lambda job: job.idle):
            if job.threads <= free:
                chosen.append(job)
                free -= job.threads
        # In this order the SAT solver starts last, which matters as it holds the GIL.
        slices = [job.start_slice(self._bounds) for job in ready if job in chosen]
        for running in slices:
            running.result()
        for job in ready:
            self._bounds.merge(job.bounds)

    def _ready_jobs(self) -> list[_Job]:
        """Return the jobs that can run in the next step, creating them when first needed."""
        method, bounds = self._method, self._bounds
        if not self._opening:
            work = method.rounds if isinstance(method, FastColor) else method.reduce
            self._opening = [_Job(bounds, work)]
        if isinstance(method, FastColor) or not self._opening[0].done:
            return self._opening
        if not self._provers:
            threads, cliques, proofs = share_spare(self._spare_bytes, self._vertices, self._threads)
            self._colorers = [
                _Job(
                    bounds, partial(find_colorings, method.core, threads=threads), threads=threads
                ),
                _Job(bounds, partial(anneal_colorings, method.core), _DELAY),
            ]
            self._provers = [
                _Job(bounds, partial(find_cliques, method.core, room=cliques)),
                _Job(bounds, partial(find_proofs, method.core, room=proofs), _DELAY),
            ]
        colorers = self._colorers if bounds.wants_fewer_colors else []
        return [job for job in colorers + self._provers if not job.done]
