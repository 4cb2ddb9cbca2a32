"""`class_rows`: read the rows of an exported graph, one color after another.

A *row* lists the neighbors of one vertex, and a *class* is all vertices of one color. This code
runs inside the user's own computation and shares its memory. So it does not use `start_job`, whose
imports would take 40 MiB for a compiler that nothing here needs.
"""

import os
from bisect import bisect_right
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.budget.export import plan_reading
from fastcolor_ooc.base.errors import BusyError, CheckError, InputError
from fastcolor_ooc.files import Location, is_url, locate
from fastcolor_ooc.runtime.executor import Executor
from fastcolor_ooc.store.classes import ClassesGroup, ExportedArray


class ClassRows(NamedTuple):
    """Whole rows of one class.

    Vertex `ids[i]` has the neighbors `indices[indptr[i]:indptr[i + 1]]`.
    """

    color: int | None
    ids: np.ndarray
    indptr: np.ndarray  # starts at 0, and has one more item than `ids`
    indices: np.ndarray


def class_rows(
    path: str | os.PathLike[str], memory: int | str | None = None
) -> Iterator[ClassRows]:
    """Yield the rows that `export(store, path, by_color=True)` wrote to a `.zarr`, by color.

    Each item is `(color, ids, indptr, indices)`, with the store's vertex numbers. A large class
    comes in several items. No two rows of one color are neighbors. Uncolored vertices come last,
    with the color None, and may be neighbors. The arrays are the caller's to keep or change.
    """
    location, budget = locate(path), Budget.of(memory, None, storage=is_url(path))
    try:
        with closing(Executor()) as executor, _opened(location) as group:
            yield from _read_rows(group, budget, executor)
    except OSError as error:
        raise InputError(f"cannot read {location} ({error}); check its permissions") from None


@contextmanager
def _opened(location: Location) -> Iterator[ClassesGroup]:
    """Open an export for a `with` block.

    If reading fails because another job has replaced the export, raise `BusyError` in place of
    `CheckError`.
    """
    group = ClassesGroup.open(location)
    try:
        yield group
    except CheckError:
        if ClassesGroup.open(location) == group:
            raise
        raise BusyError(f"{location} was replaced while it was read; try again") from None


def _read_rows(group: ClassesGroup, budget: Budget, executor: Executor) -> Iterator[ClassRows]:
    arrays = group.indptr, group.ids, group.indices
    width = np.dtype(group.indices.dtype).itemsize
    threads = plan_reading(
        budget,
        sum(array.chunk_bytes for array in arrays),
        [width * entries for entries in group.longest_rows],
    )
    class_starts = group.class_starts.read().tolist()
    indptr, ids = (_Cursor(executor, array, threads=2) for array in (group.indptr, group.ids))
    indices = _Cursor(executor, group.indices, threads)
    ends = indptr.take(1)
    for first in range(0, group.ids.length, group.ids.chunk):
        vertices = ids.take(min(group.ids.chunk, group.ids.length - first))
        ends = np.append(ends[-1], indptr.take(len(vertices)))
        inside = slice(*(bisect_right(class_starts, row) for row in (first, first + len(vertices))))
        cuts = {0, len(vertices), *_cuts_at_chunks(ends, group.indices.chunk)}
        cuts |= {row - first for row in class_starts[inside]}
        for start, stop in pairwise(sorted(cuts)):
            color = bisect_right(class_starts, first + start) - 1
            offsets = ends[start : stop + 1] - ends[start]
            yield ClassRows(
                color if color < len(class_starts) - 1 else None,
                vertices[start:stop],
                offsets,
                indices.take(int(offsets[-1])),
            )


def _cuts_at_chunks(ends: np.ndarray, chunk: int) -> list[int]:
    """Return the rows before which to cut, so that most rows are handed out without a copy.

    `ends` is a part of `indptr`. A row that crosses the end of a chunk of `indices` gets a cut on
    each side, and is the only one to be copied.
    """
    bounds = np.arange((ends[0] // chunk + 1) * chunk, ends[-1], chunk)
    after = np.searchsorted(ends, bounds)
    return [*after.tolist(), *(after[ends[after] > bounds] - 1).tolist()]


class _Cursor:
    """Reads an array from front to back, while threads unpack and check the next chunks."""

    def __init__(self, executor: Executor, array: ExportedArray, threads: int) -> None:
        # The buffers are made on this thread. malloc keeps freed memory for the thread that asked
        # for it, and each reading thread would otherwise come to hold five chunks.
        starts = range(0, array.length, array.chunk)
        tasks = ((start, np.empty(array.chunk, array.dtype)) for start in starts)
        self._chunks = executor.map(lambda task: array.read_into(*task), tasks, threads=threads)
        self._rest = np.empty(0, array.dtype)

    def take(self, count: int) -> np.ndarray:
        """Return the next `count` entries: a view if they lie in one chunk, and else a copy."""
        taken = self._take_within_chunk(count)
        if len(taken) == count:
            return taken
        joined, done = np.empty(count, taken.dtype), 0
        while len(taken):
            joined[done : done + len(taken)] = taken
            done += len(taken)
            taken = self._take_within_chunk(count - done)
        return joined

    def _take_within_chunk(self, most: int) -> np.ndarray:
        if most and not len(self._rest):
            self._rest = next(self._chunks)
        taken, self._rest = self._rest[:most], self._rest[most:]
        return taken
