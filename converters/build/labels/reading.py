"""Read an input whose labels must be numbered, and save its edges as row groups.

The input comes in *parts*, one for each task. A *row group* is a batch of edges in scratch, stored
as indexes into a sorted dictionary of the labels that they use.

A crawl repeats the same labels from one part to the next. So a thread keeps its dictionary for
several parts, and sorts each label once for them all. Those parts are checkpointed together, when
their last row group ends. A worker in a cluster keeps nothing between tasks.
"""

import time
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.converters.source import Edges, Part, Tally
from fastcolor_ooc.extsort.labels.collect import RowGroup, RowGroupWriter
from fastcolor_ooc.extsort.labels.keys import as_keys
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime import checkpoint
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.job import Job

_NAME = "labels-read"
_BACKLOG = 64  # parts that other threads may read while one sorts its dictionary
# A row group ends after this many checkpoint intervals (2 s), once its current part is read. A
# longer time would sort fewer labels twice, but lose more work in a crash.
_FLUSHES_SKIPPED = 20


class _Read(NamedTuple):
    """Some parts that have been read, and the row groups that hold all their edges."""

    tallies: dict[int, Tally]  # by the number of the part
    size: int
    groups: list[RowGroup]


class _Reader:
    """Collects the edges of successive parts into row groups. One thread uses it at a time."""

    def __init__(self, folder: Location, plan: RankPlan, seconds: float) -> None:
        self._writer, self._seconds = RowGroupWriter(folder, plan), seconds
        self._tallies: dict[int, Tally] = {}
        self._size, self._due = 0, 0.0

    def take(self, index: int, part: Part[Edges]) -> _Read | None:
        """Read `part`, whose number is `index`.

        If the row group is nearly full or its time is up, end it and return all parts read since
        the last result. Otherwise return None.
        """
        if not self._tallies:
            self._due = time.monotonic() + self._seconds
        self._tallies[index] = tally = Tally()
        self._size += part.size
        self._writer.write(index, (list(map(as_keys, batch)) for batch in part.batches(tally)))
        if self._writer.is_nearly_full or time.monotonic() >= self._due:
            return self.finish()
        return None

    def finish(self) -> _Read:
        read = _Read(self._tallies, self._size, self._writer.finish())
        self._tallies, self._size = {}, 0
        return read


def read_labels(
    job: Job, parts: Iterable[Part[Edges]], size: int | None, folder: Location, plan: RankPlan
) -> tuple[list[RowGroup], Tally]:
    """Read all `parts` into row groups in `folder`, and return the groups and the line counts.

    `size` is the total bytes of the parts, or None if that is unknown.
    """
    reads: list[_Read] = []
    done = written = 0
    with job.progress.phase("read", size, "B") as advance:
        for read in _read_all(job, parts, folder, plan, local=size is None):
            reads.append(read)
            advance(read.size)
            done += read.size
            written += sum(group.stored_bytes for group in read.groups)
            job.project_disk(written, done, size)
    tallies = {index: tally for read in reads for index, tally in read.tallies.items()}
    total = Tally()
    for index in sorted(tallies):  # in input order, so that examples are the earliest ones
        total.add(tallies[index])
    return [group for read in reads for group in read.groups], total


def _read_all(
    job: Job, parts: Iterable[Part[Edges]], folder: Location, plan: RankPlan, local: bool
) -> Iterator[_Read]:
    """Yield the results saved in the checkpoint, and then read and yield the remaining parts."""
    known: set[int] = set()
    for read in job.checkpoint.recall_series(_NAME):
        known.update(read.tallies)
        yield read
    if job.checkpoint.recall(_NAME):
        return
    tasks = ((index, part) for index, part in enumerate(parts) if index not in known)
    for read in _read_parts(job, tasks, folder, plan, local):
        job.checkpoint.append(_NAME, read)
        yield read
    job.checkpoint.flush()
    job.checkpoint.record(_NAME, True)


def _read_parts(
    job: Job,
    tasks: Iterable[tuple[int, Part[Edges]]],
    folder: Location,
    plan: RankPlan,
    local: bool,
) -> Iterator[_Read]:
    is_here = local or not job.executor.remote
    seconds = _FLUSHES_SKIPPED * checkpoint.FLUSH_SECONDS if is_here else 0
    readers, threads = Pool(_Reader, folder, plan, seconds), plan.read_threads
    pull = not local  # a pipe may block, and a Python object may belong to this thread
    taken = job.map(
        _read_part, tasks, readers,
        threads=threads, ahead=1, backlog=_BACKLOG, pull=pull, local=local,
    )  # fmt: skip
    yield from filter(None, taken)
    yield from job.map(_Reader.finish, readers.idle, threads=threads, local=True)


def _read_part(task: tuple[int, Part[Edges]], readers: Pool[_Reader]) -> _Read | None:
    with readers.lend() as reader:
        return reader.take(*task)
