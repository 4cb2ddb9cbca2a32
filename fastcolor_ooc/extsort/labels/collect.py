"""Collect keys into sorted scratch files: the first step of numbering vertex labels.

A *key* is a label as a string of bytes, and its *rank* is its position among all distinct keys. The
input is a table of keys, such as the two columns of an edge list. It is cut into *row groups*, as
in Parquet. A *dictionary* in memory gives each distinct key of a row group an *id*, and the group
ends when the dictionary is full. The group's rows are then stored as ids, and its distinct keys as
a sorted file, called a *segment*. Once `merge` has ranked the keys of all segments, each row group
can be read back with ranks in place of keys.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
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
from fastcolor_ooc.runtime.spill import Spill, spill, spill_writer
from fastcolor_ooc.store.labels import LabelBatch, LabelReader

# The limits of a row group. One task reads a whole group back, and holds a rank for each of its
# keys, so larger groups would need more memory and divide less evenly among threads.
GROUP_ROWS = 2**22
GROUP_KEYS = 2**20
BATCH_ROWS = 2**16  # handled at once: enough to hide Python's overhead, in a megabyte or so
# Chunks of a store's labels that one task reads. Each task ends a row group, so smaller tasks would
# leave more segments to merge.
_TASK_CHUNKS = 32
# Past this share of its limits, a row group has too little room left to be worth continuing.
_NEARLY_FULL = 0.85
# A dictionary is sized from its first keys. Their mean length counts as at most this many bytes, so
# that a few giant keys do not leave it with room for only a few keys.
_LONG_KEY = 256

# `read(start, stop)` yields batches with one key for each vertex from `start` to `stop - 1`.
KeyReader = Callable[[int, int], Iterator[Text]]


class RowGroup(NamedTuple):
    """Consecutive rows in scratch files: their distinct keys, and the rows as ids of those keys."""

    segment: Segment
    rows: int
    ids: tuple[Spill, ...]  # the rows: a file for each task, with a group of arrays for each batch
    places: Spill  # for each id, the position of its key in the segment

    @property
    def files(self) -> list[Location]:
        """Return the scratch files of this row group, other than the segment's file."""
        return [part.file for part in (*self.ids, self.places)]

    @property
    def stored_bytes(self) -> int:
        return sum(part.bounds[-1] for part in (*self.ids, self.places, self.segment.trailer))

    def batches(self, ranks: Ranks) -> Iterator[np.ndarray]:
        """Yield the rows with each key replaced by its rank, as int64 arrays `[column, row]`."""
        (by_id,), by_key = self.places.load(), ranks.load()
        for start in range(0, len(by_id), BATCH_ROWS):
            by_id[start : start + BATCH_ROWS] = by_key[by_id[start : start + BATCH_ROWS]]
        del by_key
        for columns in self.id_batches():
            yield np.array([by_id.take(ids) for ids in columns], np.int64)

    def id_batches(self) -> Iterator[list[np.ndarray]]:
        """Yield the rows in batches, each a list with one uint32 array of ids for each column."""
        for part in self.ids:
            for batch in range(part.groups):
                stop_if_canceled()
                yield part.load(batch, batch + 1)


class RowGroupWriter:
    """Writes rows of keys as row groups.

    A group stays open from one call of `write` to the next, until it is full or `finish` is called.
    """

    def __init__(self, folder: Location, plan: RankPlan) -> None:
        self._folder, self._plan = folder, plan
        self._dictionary = Dictionary(plan.capacity)
        self._groups: list[RowGroup] = []
        self._ids: list[Spill] = []  # of the open group
        self._rows = 0

    def write(self, task: int, batches: Iterable[Sequence[Text]]) -> None:
        """Add the rows of `batches`, each of which is a list of columns of equal length.

        `task` is a number that keeps the names of these scratch files apart from those of other
        calls.
        """
        slices = _Slices(batches, self._plan.slice_bytes)
        while slices.current:
            if self._ids and not self._has_room(slices):
                self._end_group()
            if not self._ids:
                self._start_group(*slices.need)
            file = self._folder / f"{task}-{len(self._groups)}.rows"
            self._ids.append(self._write_ids(file, slices))

    @property
    def is_nearly_full(self) -> bool:
        """Return whether the open row group is too full for another task to continue it."""
        return max(self._dictionary.share_used, self._rows / GROUP_ROWS) > _NEARLY_FULL

    def finish(self) -> list[RowGroup]:
        """End the open row group, and return all groups written since the last call of `finish`."""
        if self._ids:
            self._end_group()
        groups, self._groups = self._groups, []
        return groups

    def _has_room(self, slices: "_Slices") -> bool:
        return self._rows < GROUP_ROWS and self._dictionary.has_room(*slices.need)

    def _start_group(self, keys: int, size: int) -> None:
        """Clear the dictionary, and size it for keys as long as those of the first batch.

        That batch has `keys` keys, of `size` bytes in all.
        """
        room = self._plan.capacity * keys // (KEY_BYTES * keys + min(size, _LONG_KEY * keys))
        self._dictionary.clear(max(keys, min(room, GROUP_KEYS)), size)

    def _write_ids(self, file: Location, slices: "_Slices") -> Spill:
        held, waiting = np.empty((len(slices.current), BATCH_ROWS), np.uint32), 0
        with spill_writer(file, quick=True) as output:
            ends = [0]
            while slices.current and self._has_room(slices):
                if waiting + slices.rows > BATCH_ROWS:
                    ends.append(output.append(*held[:, :waiting]))
                    waiting = 0
                for ids, column in zip(held, slices.current, strict=True):
                    ids[waiting : waiting + slices.rows] = self._dictionary.add(column)
                waiting += slices.rows
                self._rows += slices.rows
                slices.advance()
            ends.append(output.append(*held[:, :waiting]))
        return Spill(file, tuple(ends))

    def _end_group(self) -> None:
        name, (order, places) = (
            self._ids[0].file.name.removesuffix(".rows"),
            self._dictionary.sort(),
        )
        keys, frame_bytes = self._dictionary.keys, self._plan.frame_bytes
        segment = write_segment(self._folder / f"{name}.keys", keys, order, frame_bytes)
        saved = spill(self._folder / f"{name}.places", [places])
        self._groups.append(RowGroup(segment, self._rows, tuple(self._ids), saved))
        self._ids, self._rows = [], 0


class Collector(NamedTuple):
    """A pool of writers for parallel tasks that share no row groups with each other."""

    writers: Pool[RowGroupWriter]

    @classmethod
    def of(cls, folder: Location, plan: RankPlan) -> "Collector":
        return cls(Pool(RowGroupWriter, folder, plan))

    def collect(self, task: int, batches: Iterable[Sequence[Text]]) -> list[RowGroup]:
        """Write the rows of one task, and return their finished row groups."""
        with self.writers.lend() as writer:
            writer.write(task, batches)
            return writer.finish()


def collect_stored(
    job: Job,
    name: str,
    folder: Location,
    reader: LabelReader,
    keys: Callable[[LabelBatch], Text],
    plan: RankPlan,
) -> list[RowGroup]:
    """Collect a key for each vertex of a store, and return the row groups in vertex order.

    The function `keys` makes the keys from each batch of labels that `reader` gives.
    """
    read = partial(_stored_keys, reader, keys)
    return collect_keys(job, name, folder, reader.vertices, read, plan)


def _stored_keys(
    reader: LabelReader, keys: Callable[[LabelBatch], Text], start: int, stop: int
) -> Iterator[Text]:
    return map(keys, reader.batches(start, stop))


def collect_keys(
    job: Job, name: str, folder: Location, vertices: int, read: KeyReader, plan: RankPlan
) -> list[RowGroup]:
    """Collect the key that `read` gives for each vertex, and return the row groups in order.

    The scratch files go to `folder`, and progress is checkpointed under `name`.
    """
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
    """A cursor over batches of rows, cut into slices of at most `most_bytes` or of one row.

    `current` holds the columns of the present slice, and is empty at the end. `need` is the room
    that this slice takes in a dictionary, as (keys, bytes).
    """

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
    """Yield the rows of `columns` in slices that take at most `most_bytes` in a dictionary.

    Each key counts as its length plus `KEY_BYTES`. A row that is too large gets its own slice.
    """
    rows = len(columns[0].offsets) - 1
    weight = sum(KEY_BYTES * rows + int(column.offsets[-1]) for column in columns)
    if 0 < rows <= BATCH_ROWS and weight <= most_bytes:
        yield list(columns)
        return
    weights = np.arange(rows + 1) * (KEY_BYTES * len(columns))
    for column in columns:
        weights += column.offsets
    start = 0
    while start < rows:
        stop = int(np.searchsorted(weights, weights[start] + most_bytes, "right")) - 1
        stop = min(max(stop, start + 1), start + BATCH_ROWS)
        yield [window(column, start, stop) for column in columns]
        start = stop
