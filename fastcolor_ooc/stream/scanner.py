"""The one way to map a pass over blocks."""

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
    """A pass ran past the time given to `Scanner.until`."""


class Scanner:
    """A graph on disk, as blocks. Opening it checks `indptr`.

    If the graph is a part of another, its passes count for that graph's scanner, `parent`.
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
        self._taken = 0  # bytes of the kernel's share of the memory
        self.require_colors(color_bytes(store))

    @property
    def threads(self) -> int:
        return self.plan.threads(self._job.budget, self._taken)

    @property
    def time_left(self) -> float:
        """Seconds, before the time given to `until`."""
        return self._deadline - self._job.progress.clock()

    def require_colors(self, width: int) -> None:
        """Set memory aside for colors of so many bytes, or refuse."""
        self.plan = self.plan.with_colors(self._job.budget, self.size, width)

    def require_cliques(self, members: int) -> None:
        """Refuse if the memory has no room for disjoint cliques with so many members in all."""
        chunk_bytes = self.plan.block_bytes - budget.BLOCK_BYTES
        require_cliques(self._job.budget, self.size, chunk_bytes, members)

    @contextmanager
    def beside(self, size: GraphSize) -> Iterator[None]:
        """Scan on as many threads as fit beside a graph of this size in memory."""
        before, self._taken = self._taken, self.plan.taken_by(size)
        try:
            yield
        finally:
            self._taken = before

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Raise `TimeUp` from any scan that is not over by then, on the job's clock."""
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
        """`function(block, *shared)` for each block, in order. See `Job.map`."""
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
