"""A stream of rows of keys becomes row groups, each encoded with a dictionary of its own.

A row group is a segment of its distinct keys, and its rows as ids. It ends when its dictionary is
full. Once `merge` has ranked its segment among all the others, it gives its rows back, in their
order, as ranks.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import KEY_BYTES
from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.dictionary import Dictionary
from fastcolor_ooc.extsort.labels.keys import window
from fastcolor_ooc.extsort.labels.merge import Ranks
from fastcolor_ooc.extsort.labels.segments import Segment, write_segment
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill_writer
from fastcolor_ooc.store.labels import LabelBatch, LabelReader

GROUP_ROWS = 2**22
GROUP_KEYS = 2**20
BATCH_ROWS = 2**16
_TASK_CHUNKS = 32  # of a store's labels
_LONG_KEY = 256  # bytes; longer keys are taken for exceptions when a dictionary is laid out

KeyReader = Callable[[int, int], Iterator[Text]]  # a key for each vertex, from and to


class RowGroup(NamedTuple):
    segment: Segment
    rows: int
    trailer: Spill  # each id's place in the segment, and where each batch of rows ends

    def batches(self, ranks: Ranks) -> Iterator[np.ndarray]:
        """The rows, as int64 arrays with one line for each column."""
        by_id, ends = self.trailer.load()
        by_key = ranks.load()
        for start in range(0, len(by_id), BATCH_ROWS):
            by_id[start : start + BATCH_ROWS] = by_key[by_id[start : start + BATCH_ROWS]]
        del by_key
        for start, stop in pairwise(ends.tolist()):
            stop_if_canceled()
            columns = Spill(self.trailer.file, (start, stop)).load()
            yield np.array([by_id.take(ids) for ids in columns], np.int64)


class Collector(NamedTuple):
    """What the tasks that read keys share."""

    folder: Location
    plan: RankPlan
    dictionaries: Pool[Dictionary]

    @classmethod
    def of(cls, folder: Location, plan: RankPlan) -> "Collector":
        return cls(folder, plan, Pool(Dictionary, plan.capacity))

    def collect(self, task: int, batches: Iterable[Sequence[Text]]) -> list[RowGroup]:
        """The row groups of some batches, each a few columns of the same length."""
        groups: list[RowGroup] = []
        slices = _Slices(batches, self.plan.slice_bytes)
        with self.dictionaries.lend() as dictionary:
            while slices.current:
                groups.append(self._row_group(f"{task}-{len(groups)}", slices, dictionary))
        return groups

    def _row_group(self, name: str, slices: "_Slices", dictionary: Dictionary) -> RowGroup:
        keys, size = slices.need
        room = self.plan.capacity * keys // (KEY_BYTES * keys + min(size, _LONG_KEY * keys))
        dictionary.clear(max(keys, min(room, GROUP_KEYS)), size)
        file = self.folder / f"{name}.rows"
        with spill_writer(file) as output:
            ends, rows = [0], 0
            held, waiting = np.empty((len(slices.current), BATCH_ROWS), np.uint32), 0
            while slices.current and rows < GROUP_ROWS and dictionary.has_room(*slices.need):
                if waiting + slices.rows > BATCH_ROWS:
                    ends.append(output.append(*held[:, :waiting]))
                    waiting = 0
                for ids, column in zip(held, slices.current, strict=True):
                    ids[waiting : waiting + slices.rows] = dictionary.add(column)
                waiting += slices.rows
                rows += slices.rows
                slices.advance()
            ends.append(output.append(*held[:, :waiting]))
            order, ranks = dictionary.sort()
            trailer = Spill(file, (ends[-1], output.append(ranks, np.array(ends))))
        file = self.folder / f"{name}.keys"
        return RowGroup(
            write_segment(file, dictionary.keys, order, self.plan.frame_bytes), rows, trailer
        )


def collect_stored(
    job: Job,
    name: str,
    folder: Location,
    reader: LabelReader,
    keys: Callable[[LabelBatch], Text],
    plan: RankPlan,
) -> list[RowGroup]:
    """`collect_keys` for keys that are made from a store's labels."""
    read = partial(_stored_keys, reader, keys)
    return collect_keys(job, name, folder, reader.vertices, read, plan)


def _stored_keys(
    reader: LabelReader, keys: Callable[[LabelBatch], Text], start: int, stop: int
) -> Iterator[Text]:
    return map(keys, reader.batches(start, stop))


def collect_keys(
    job: Job, name: str, folder: Location, vertices: int, read: KeyReader, plan: RankPlan
) -> list[RowGroup]:
    """One row for each vertex of a store, in order, under checkpoints of this name."""
    step = _TASK_CHUNKS * budget.POINTER_CHUNK
    tasks = ((start, min(start + step, vertices)) for start in range(0, vertices, step))
    shared = read, Collector.of(folder, plan)
    groups = []
    with job.progress.phase("labels", vertices, "vertices", "(stored)") as advance:
        for found in job.map(_collect_span, tasks, *shared, threads=plan.read_threads, name=name):
            groups += found
            advance(sum(group.rows for group in found))
    return groups


def _collect_span(task: tuple[int, int], read: KeyReader, collector: Collector) -> list[RowGroup]:
    return collector.collect(task[0], ([keys] for keys in read(*task)))


class _Slices:
    """Batches cut to a weight of `most_bytes`, or one row. `current` is empty at the end."""

    def __init__(self, batches: Iterable[Sequence[Text]], most_bytes: int) -> None:
        self._slices = (part for batch in batches for part in cut(batch, most_bytes))
        self.advance()

    def advance(self) -> None:
        stop_if_canceled()
        self.current: list[Text] = next(self._slices, [])
        self.rows = len(self.current[0].offsets) - 1 if self.current else 0
        size = sum(int(column.offsets[-1]) for column in self.current)
        self.need = self.rows * len(self.current), size


def cut(columns: Sequence[Text], most_bytes: int) -> Iterator[list[Text]]:
    """Slices of one row, or of at most `most_bytes` with `KEY_BYTES` for each key."""
    weights = np.arange(len(columns[0].offsets)) * (KEY_BYTES * len(columns))
    for column in columns:
        weights += column.offsets
    start = 0
    while start < len(weights) - 1:
        stop = int(np.searchsorted(weights, weights[start] + most_bytes, "right")) - 1
        stop = min(max(stop, start + 1), start + BATCH_ROWS)
        yield [window(column, start, stop) for column in columns]
        start = stop
