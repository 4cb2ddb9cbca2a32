"""Run a pass over a graph on disk: call a function on each block, on threads or on workers.

A block is a range of the graph's adjacency lists that fits in memory. Every pass goes through
`Scanner.scan`, which shows progress, counts the work and keeps to the deadline.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan, require_cliques
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import color_bytes
from fastcolor_ooc.stream.blocks import BATCH, Block, blocks_between, entries_in, find_cuts

Result = TypeVar("Result")


class TimeUp(Exception):
    """Raised when a pass runs past the deadline that was given to `Scanner.until`."""


class Scanner:
    """A graph on disk, cut into blocks for passes. The constructor reads and checks `indptr`.

    If the graph is a subgraph of another, give that graph's scanner as `parent`. Passes are then
    added to the parent's count.
    """

    def __init__(
        self, job: Job, store: Store, plan: RunPlan, parent: "Scanner | None" = None
    ) -> None:
        job.executor.require([metadata_file(store.location)], SHARE_STORE)
        with job.progress.phase("survey"):
            cuts, self.degrees = find_cuts(job, store, plan.threads(job.budget, 0))
        self.name, self.size, self.indptr = str(store.location), store.size, store.indptr
        self.blocks = blocks_between(store, cuts)
        self.passes = self.entries_read = 0
        self._job, self.plan, self._parent = job, plan, parent
        self._deadline = math.inf
        self._taken = 0  # bytes held by a subgraph in memory; see `beside`
        self.require_colors(color_bytes(store))

    @property
    def threads(self) -> int:
        return self.plan.threads(self._job.budget, self._taken)

    @property
    def time_left(self) -> float:
        """Return the seconds until the deadline given to `until`, or infinity without one."""
        return self._deadline - self._job.progress.clock()

    def require_colors(self, width: int) -> None:
        """Reserve `width` bytes a vertex for colors. Raise if the memory budget is too small."""
        self.plan = self.plan.with_colors(self._job.budget, self.size, width)

    def require_cliques(self, members: int) -> None:
        """Raise if the budget has no room for disjoint cliques of `members` vertices in all."""
        chunk_bytes = self.plan.block_bytes - budget.BLOCK_BYTES
        require_cliques(self._job.budget, self.size, chunk_bytes, members)

    @contextmanager
    def beside(self, size: GraphSize) -> Iterator[None]:
        """Within this context, use only as many threads as leave memory for a graph of `size`."""
        before, self._taken = self._taken, self.plan.taken_by(size)
        try:
            yield
        finally:
            self._taken = before

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Within this context, raise `TimeUp` from any pass that is not over by `deadline`.

        `deadline` is a time on the job's clock. If it has passed already, raise at once.
        """
        if self._job.progress.clock() >= deadline:
            raise TimeUp
        self._deadline = deadline
        try:
            yield
        finally:
            self._deadline = math.inf

    def scan(
        self,
        phase: str,
        function: Callable[..., Result],
        blocks: Sequence[Block],
        *shared: Any,
        name: str | None = None,
        local: bool = False,
        detail: str = "",
    ) -> Iterator[Result]:
        """Yield `function(block, *shared)` for each of `blocks`, in order.

        `phase` and `detail` are shown in the progress display. With a `name`, results are
        checkpointed. With `local`, the calls stay in this process and go to no remote worker. See
        `Job.map`.
        """
        (self._parent or self).passes += bool(blocks)
        progress = self._job.progress
        results = self._job.map(
            function, blocks, *shared, threads=self.threads, ahead=2, batch=BATCH, name=name,
            local=local,
        )  # fmt: skip
        with progress.phase(phase, entries_in(blocks), detail=detail) as advance:
            for index, result in enumerate(results):
                self.entries_read += blocks[index].entries
                yield result
                advance(blocks[index].entries)
                if progress.clock() > self._deadline:
                    self._job.close()
                    raise TimeUp
