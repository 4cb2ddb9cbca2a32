"""The one way to map a pass over blocks."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeVar

from fastcolor_ooc.budget import RunPlan, plan_run
from fastcolor_ooc.job import SHARE_STORE, Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.stream.blocks import Block, Cut, blocks_between, find_cuts
from fastcolor_ooc.stream.degrees import Histogram

Result = TypeVar("Result")


class TimeUp(Exception):
    """A pass ran into `Scanner.deadline`."""


class Scanner:
    def __init__(
        self, job: Job, store: Store, plan: RunPlan, cuts: list[Cut], degrees: Histogram
    ) -> None:
        self.job = job
        self.store = store
        self.plan = plan
        self.blocks = blocks_between(store, cuts)  # the whole graph
        self.degrees = degrees
        self.passes = 0
        self.deadline = math.inf  # on the clock of `job.progress`
        self.taken = 0  # bytes of the kernel's share of the memory

    @classmethod
    def open(
        cls, job: Job, store: Store, kernel_memory: int | None = None, *, checkpoint: bool = False
    ) -> "Scanner":
        """Refuses a budget that is too small, and checks `indptr`."""
        plan = plan_run(job.budget, store.size, store.chunk_bytes, kernel_memory)
        job.executor.require([store.location / "zarr.json"], SHARE_STORE)
        survey = partial(find_cuts, job, store, plan.threads(job.budget, 0))
        with job.progress.phase("survey"):
            return cls(job, store, plan, *(job.once("survey", survey) if checkpoint else survey()))

    @property
    def threads(self) -> int:
        return self.plan.threads(self.job.budget, self.taken)

    @contextmanager
    def beside(self, taken: int) -> Iterator[None]:
        """Scan on as many threads as fit beside a kernel, or what stands in its place."""
        self.taken = taken
        try:
            yield
        finally:
            self.taken = 0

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
        self.passes += bool(blocks)
        progress = self.job.progress
        results = self.job.map(
            function, blocks, *shared, threads=self.threads, ahead=2, name=name, local=local
        )
        with progress.phase(phase, sum(b.entries for b in blocks), detail=detail) as advance:
            for index, result in enumerate(results):
                yield result
                advance(blocks[index].entries)
                if progress.clock() > self.deadline:
                    self.job.close()
                    raise TimeUp
