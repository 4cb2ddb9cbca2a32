"""Sort the rows of a table of vertices by color, with a stable external merge sort.

A *run* is as many rows as are sorted in memory at once. Runs are written to scratch files in small
pieces, called *frames*, and then merged one color at a time. The *weight* of some rows is about the
number of bytes that they take in memory. Uncolored vertices come last, since the largest value of
the colors' type stands for no color.

Memory: twice one run while sorting, and one frame of each run while merging. No scratch files are
needed for a single run, nor for consecutive integer labels if 4 bytes a vertex fit.
"""

import heapq
import secrets
from collections.abc import Generator, Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from itertools import chain, groupby, pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import Budget
from fastcolor_ooc.base.budget.run import fits_order, order_frame_bytes
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.extsort.labels.keys import substrings
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.rows import TableRows, VertexTable, is_uncolored
from fastcolor_ooc.outputs.target import is_standard_output
from fastcolor_ooc.runtime.scratch import claim, scratch_parent
from fastcolor_ooc.runtime.spill import Spill, spill_writer


class OrderScratch(NamedTuple):
    """Decides where the sort by color keeps its scratch files."""

    store: Location
    output: Location | None  # None where the rows go to the caller
    parent: Location | None = None  # by default, beside the store

    def claim(self) -> AbstractContextManager[Location]:
        """Return a context manager that gives a locked scratch folder, and deletes it afterwards.

        The folder is named after the output, so that the next export clears what a killed job left.
        Without an output file, the name is random, since many such jobs may run at once.
        """
        parent = self.parent or scratch_parent(None, self.store, shared=False)
        subject = self.output
        if subject is None or is_standard_output(subject):
            subject = self.store / secrets.token_hex(8)
        return claim(parent, subject, "order", resumable=False)


def in_color_order(
    memory: Budget, table: VertexTable, scratch: OrderScratch
) -> Generator[TableRows, None, None]:
    """Yield the rows of `table` in bounded batches of one color each."""
    reader, colors, n = table.reader, table.colors, table.reader.vertices
    assert colors is not None
    text = reader.names or reader.text
    extra = 8 * table.size * (table.with_ids + (table.cliques is not None))
    weight = budget.ROW_BYTES * n + extra + (text.data.length if text else 0)
    frame_bytes = order_frame_bytes(weight)
    only_labels = not (reader.two_mode or table.witness or table.with_ids)
    if reader.kind == "range" and not text and only_labels and fits_order(memory, n):
        step = budget.ORDER_RUN_BYTES // budget.ROW_BYTES
        parts = (
            (reader.first + start, colors[start : start + step]) for start in range(0, n, step)
        )
        yield from _merge([_sort_range(frame_bytes, *part) for part in parts])
        return
    runs = map(partial(_sort, frame_bytes), _gather(table.batches(), budget.ORDER_RUN_BYTES))
    if weight <= budget.ORDER_RUN_BYTES:
        yield from _merge(list(runs))
        return
    with scratch.claim() as folder:
        yield from _merge([_spill(folder / f"run-{i}", run) for i, run in enumerate(runs)])


def _gather(batches: Iterable[TableRows], least_bytes: int) -> Iterator[TableRows]:
    """Join consecutive batches until each result weighs at least `least_bytes`."""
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
    """Sort the rows of `run` by color, and yield them in frames of about `frame_bytes`."""
    labels, *rest = run
    assert run.colors is not None
    order = np.argsort(run.colors, kind="stable")  # a radix sort, for up to two bytes
    for rows in _frames(labels, order, frame_bytes):
        yield TableRows(
            substrings(labels.data, labels.offsets[rows], labels.offsets[rows + 1])
            if isinstance(labels, Text)
            else labels.take(rows),
            *(None if column is None else column.take(rows) for column in rest),
        )


def _sort_range(frame_bytes: int, first: int, colors: np.ndarray) -> Iterator[TableRows]:
    """Return an iterator over frames sorted by color, for the labels `first`, `first + 1`, ...

    Only the permutation is held in memory, and the labels are computed from it.
    """
    order = np.argsort(colors, kind="stable").astype(np.uint32)
    step = max(1, frame_bytes // budget.ROW_BYTES)
    starts = np.append(_class_starts(colors[order]), len(order))
    frames = (
        (colors[order[start]], order[at : min(stop, at + step)])
        for start, stop in pairwise(starts)
        for at in range(start, stop, step)
    )
    return (
        TableRows(rows.astype(np.int64) + first, np.full(len(rows), color, colors.dtype), None)
        for color, rows in frames
    )


def _frames(labels: Labels, order: np.ndarray, frame_bytes: int) -> Iterator[np.ndarray]:
    """Yield slices of `order` whose rows weigh at most `frame_bytes` plus one row."""
    step = max(1, frame_bytes // budget.ROW_BYTES)
    for start in range(0, len(order), step):
        rows = order[start : start + step]
        if isinstance(labels, Text):
            weights = np.cumsum(labels.offsets[rows + 1] - labels.offsets[rows] + budget.ROW_BYTES)
            yield from np.split(rows, np.flatnonzero(np.diff(weights // frame_bytes)) + 1)
        else:
            yield rows


def _spill(file: Location, frames: Iterator[TableRows]) -> Iterator[TableRows]:
    """Write the frames now, and return an iterator that reads them back one at a time."""
    bounds = [0]
    with spill_writer(file) as output:
        for labels, *rest in frames:
            text, present = isinstance(labels, Text), [column is not None for column in rest]
            columns = [*(labels if text else [labels]), *(c for c in rest if c is not None)]
            bounds.append(output.append(*columns))

    def read(span: tuple[int, int]) -> TableRows:
        arrays = iter(Spill(file, span).load())
        labels = Text(next(arrays), next(arrays)) if text else next(arrays)
        return TableRows(labels, *(next(arrays) if is_present else None for is_present in present))

    return map(read, pairwise(bounds))


def _merge(runs: list[Iterator[TableRows]]) -> Iterator[TableRows]:
    """Merge the sorted `runs`, and yield batches of one color each."""
    spans = (chain.from_iterable(map(_split, run)) for run in runs)
    for _, group in groupby(heapq.merge(*spans, key=_first_color), _first_color):
        yield from _gather(group, budget.ORDER_BATCH_BYTES)


def _split(frame: TableRows) -> Iterator[TableRows]:
    assert frame.colors is not None
    spans = pairwise([*_class_starts(frame.colors).tolist(), frame.size])
    return (frame.cut(start, stop) for start, stop in spans)


def _class_starts(colors: np.ndarray) -> np.ndarray:
    """Return the position at which each stretch of equal colors starts."""
    return np.append(0, np.flatnonzero(colors[1:] != colors[:-1]) + 1)


def _first_color(rows: TableRows) -> int:
    assert rows.colors is not None
    return int(rows.colors[0])


def color_of(rows: TableRows) -> int | None:
    """Return the color of a batch from `in_color_order`, or None for uncolored vertices."""
    assert rows.colors is not None
    return None if is_uncolored(rows.colors[:1])[0] else _first_color(rows)
