"""Rows in order of color, and within a color as they came: an external merge sort.

Runs of rows are sorted in memory and written to scratch in frames. The merge takes the rows
of one color from one run at a time. Memory: one run, twice; then a frame of each. No scratch
is needed for a single run, nor for labels that only count up, if 4 bytes a vertex fit.
"""

import heapq
from collections.abc import Generator, Iterable, Iterator
from functools import partial
from itertools import chain, groupby, pairwise

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.budget.run import fits_order, order_frame_bytes
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.extsort.labels.keys import substrings
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.rows import TableRows, label_rows
from fastcolor_ooc.runtime.scratch import claim, scratch_parent
from fastcolor_ooc.runtime.spill import Spill, spill_writer
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader


def in_color_order(
    memory: Budget, store: Store, reader: LabelReader, colors: np.ndarray, subject: Location, *,
    vertices: np.ndarray | None = None, parent: Location | None = None,
) -> Generator[TableRows, None, None]:  # fmt: skip
    """`label_rows`, in bounded batches of one color each.

    Scratch is claimed for `subject`, in `parent` or else beside the store.
    """
    text, n = reader.names or reader.text, reader.vertices
    weight = budget.ROW_BYTES * n + (text.data.length if text else 0)
    frame_bytes = order_frame_bytes(weight)
    counting = reader.kind == "range" and not (text or reader.two_mode) and vertices is None
    if counting and fits_order(memory, n):
        step = budget.ORDER_RUN_BYTES // budget.ROW_BYTES
        parts = (
            (reader.first + start, colors[start : start + step]) for start in range(0, n, step)
        )
        yield from _merge([_sort_range(frame_bytes, *part) for part in parts])
        return
    batches = label_rows(reader, colors, vertices)
    runs = map(partial(_sort, frame_bytes), _gather(batches, budget.ORDER_RUN_BYTES))
    if weight <= budget.ORDER_RUN_BYTES:
        yield from _merge(list(runs))
        return
    parent = parent or scratch_parent(None, store.location, shared=False)
    with claim(parent, subject, "order", resumable=False) as folder:
        yield from _merge([_spill(folder / f"run-{i}", run) for i, run in enumerate(runs)])


def _gather(batches: Iterable[TableRows], least_bytes: int) -> Iterator[TableRows]:
    """Batches joined until they weigh so much."""
    held: list[TableRows] = []
    weight = 0
    for rows in batches:
        held.append(rows)
        if (weight := weight + rows.weight) >= least_bytes:
            yield _drain(held)
            weight = 0
    if held:
        yield _drain(held)


def _drain(held: list[TableRows]) -> TableRows:
    joined = TableRows.join(held) if len(held) > 1 else held[0]
    held.clear()
    return joined


def _sort(frame_bytes: int, run: TableRows) -> Iterator[TableRows]:
    labels, colors, sides = run
    assert colors is not None
    order = np.argsort(colors, kind="stable")  # a radix sort, for up to two bytes
    for rows in _frames(labels, order, frame_bytes):
        yield TableRows(
            substrings(labels.data, labels.offsets[rows], labels.offsets[rows + 1])
            if isinstance(labels, Text)
            else labels.take(rows),
            colors.take(rows),
            None if sides is None else sides.take(rows),
        )


def _sort_range(frame_bytes: int, first: int, colors: np.ndarray) -> Iterator[TableRows]:
    """For labels that count up from `first`: the order is all that must be kept."""
    order, sizes = np.argsort(colors, kind="stable").astype(np.uint32), np.bincount(colors)
    used, step = np.flatnonzero(sizes), max(1, frame_bytes // budget.ROW_BYTES)
    spans = zip(used, pairwise(np.append(0, np.cumsum(sizes[used]))), strict=True)
    frames = (
        (color, order[at : min(stop, at + step)])
        for color, (start, stop) in spans
        for at in range(start, stop, step)
    )
    return (
        TableRows(rows.astype(np.int64) + first, np.full(len(rows), color, colors.dtype), None)
        for color, rows in frames
    )


def _frames(labels: Labels, order: np.ndarray, frame_bytes: int) -> Iterator[np.ndarray]:
    """Slices of `order` that weigh at most `frame_bytes` and a row."""
    step = max(1, frame_bytes // budget.ROW_BYTES)
    for start in range(0, len(order), step):
        rows = order[start : start + step]
        if isinstance(labels, Text):
            weights = np.cumsum(labels.offsets[rows + 1] - labels.offsets[rows] + budget.ROW_BYTES)
            yield from np.split(rows, np.flatnonzero(np.diff(weights // frame_bytes)) + 1)
        else:
            yield rows


def _spill(file: Location, frames: Iterator[TableRows]) -> Iterator[TableRows]:
    """Writes the frames now, and reads each back when it is asked for."""
    bounds = [0]
    with spill_writer(file) as output:
        for labels, *rest in frames:
            text = isinstance(labels, Text)
            columns = [*(labels if text else [labels]), *(c for c in rest if c is not None)]
            bounds.append(output.append(*columns))

    def read(span: tuple[int, int]) -> TableRows:
        arrays = iter(Spill(file, span).load())
        labels = Text(next(arrays), next(arrays)) if text else next(arrays)
        return TableRows(labels, next(arrays), next(arrays, None))

    return map(read, pairwise(bounds))


def _merge(runs: list[Iterator[TableRows]]) -> Iterator[TableRows]:
    spans = (chain.from_iterable(map(_split, run)) for run in runs)
    for _, group in groupby(heapq.merge(*spans, key=color_of), color_of):
        yield from _gather(group, budget.ORDER_BATCH_BYTES)


def _split(frame: TableRows) -> Iterator[TableRows]:
    assert frame.colors is not None
    cuts = np.flatnonzero(frame.colors[1:] != frame.colors[:-1]) + 1
    for start, stop in pairwise([0, *cuts.tolist(), frame.size]):
        yield frame.cut(start, stop)


def color_of(rows: TableRows) -> int:
    """Of a batch of one color."""
    assert rows.colors is not None
    return int(rows.colors[0])
