"""The names of the old and the new vertices, as keys that are equal where the vertices match."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from fastcolor_ooc.adjust.join import KeyedColors, NotSorted
from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.collect import Collector, RowGroup, collect_stored
from fastcolor_ooc.extsort.labels.keys import as_keys, as_text, concatenate
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, spill_writer
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelBatch, LabelReader
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.store.result import SavedColors, open_colors


class Table(Protocol):
    """An export, read back: `outputs.readback` knows the formats."""

    location: Location
    by_position: bool  # its labels count the vertices from 1
    escaped: bool  # once it has been read: whether its labels may have been escaped
    escape: Callable[[Text], Text]

    def batches(self, numbers: bool) -> Iterator[tuple[LabelBatch, np.ndarray]]:
        """Labels and their colors. With `numbers`, only the labels that are whole numbers."""


class _TableColors(NamedTuple):
    batches: Spill
    starts: np.ndarray  # the first row of each
    total: int

    def read(self, start: int, stop: int) -> np.ndarray:
        first, last = self.starts.searchsorted([start, stop - 1], "right") - 1
        colors = np.concatenate(self.batches.load(first, last + 1))
        return colors[start - self.starts[first] : stop - self.starts[first]]


OldColors = SavedColors | _TableColors


class Streams(NamedTuple):
    """Both sides as they lie, for `join`."""

    old: Iterator[KeyedColors]
    new: Iterator[Text]


class Named(NamedTuple):
    """Both sides in scratch, to be ranked."""

    old: list[RowGroup]
    colors: OldColors  # of each row of `old`
    new: list[RowGroup]  # a row for each vertex


def saved_colors(old: Store) -> SavedColors:
    if (pointer := read_pointer(old)) is None:
        raise InputError(
            f"--previous {old.location} has no saved coloring; color it first with "
            f"'fastcolor-ooc run {old.location}', or leave --previous out"
        )
    return open_colors(old, pointer.current)


def stream_stores(old: Store, store: Store) -> Streams:
    before, now = LabelReader.open(old), LabelReader.open(store)
    keys, saved = _store_keys(before, now), saved_colors(old)

    def rows() -> Iterator[KeyedColors]:
        start = 0
        for batch in before.batches():
            yield KeyedColors(keys(batch), saved.read(start, start + batch.size).astype(np.int32))
            start += batch.size

    return Streams(rows(), map(keys, now.batches()))


def stream_table(table: Table, now: LabelReader) -> Streams:
    escaped = table.escaped

    def rows() -> Iterator[KeyedColors]:
        yield from _table_rows(table, now)
        if table.escaped != escaped:  # the store's keys were made on a wrong guess
            raise NotSorted

    return Streams(rows(), map(_table_keys(table, now, escaped), now.batches()))


def name_stores(job: Job, folder: Location, old: Store, store: Store, plan: RankPlan) -> Named:
    before, now = LabelReader.open(old), LabelReader.open(store)
    keys = _store_keys(before, now)
    return Named(
        collect_stored(job, "previous-old", folder / "old", before, keys, plan),
        saved_colors(old),
        collect_stored(job, "previous-new", folder / "new", now, keys, plan),
    )


def name_table(job: Job, folder: Location, table: Table, now: LabelReader, plan: RankPlan) -> Named:
    old, colors, escaped = job.once("previous-old", partial(_read, job, folder, table, now, plan))
    keys = _table_keys(table, now, escaped)
    return Named(old, colors, collect_stored(job, "previous-new", folder / "new", now, keys, plan))


def _read(
    job: Job, folder: Location, table: Table, now: LabelReader, plan: RankPlan
) -> tuple[list[RowGroup], _TableColors, bool]:
    file, bounds, starts, tops = folder / "colors", [0], [0], [0]

    def keys() -> Iterator[list[Text]]:
        for found, colors in _table_rows(table, now):
            bounds.append(output.append(colors))
            starts.append(starts[-1] + len(colors))
            tops.append(int(colors.max()))
            advance(len(colors))
            yield [found]

    with (
        job.progress.phase("previous", None, "rows", "(read)") as advance,
        spill_writer(file) as output,
    ):
        groups = Collector.of(folder / "old", plan).collect(0, keys())
    colors = _TableColors(Spill(file, tuple(bounds)), np.array(starts), max(tops) + 1)
    return groups, colors, table.escaped


def _table_rows(table: Table, now: LabelReader) -> Iterator[KeyedColors]:
    """Those that a vertex of the store could match."""
    for batch, colors in table.batches(numbers=not now.gives_text):
        keys = _keys(batch, now.gives_text, now.two_mode)
        if batch.sides is not None and not now.two_mode:  # a graph of one side has the first
            rows = np.flatnonzero(batch.sides == 0)
            keys, colors = keys.select(rows), colors[rows]
        if len(colors):
            yield KeyedColors(keys, colors.astype(np.int32))


def _store_keys(before: LabelReader, now: LabelReader) -> Callable[[LabelBatch], Text]:
    """For the labels of either store."""
    text, sides = before.gives_text or now.gives_text, before.two_mode or now.two_mode
    return partial(_keys, text=text, sides=sides)


def _table_keys(table: Table, now: LabelReader, escaped: bool) -> Callable[[LabelBatch], Text]:
    """For the store's labels. An apostrophe in a table may be ours or the label's own, so rather
    than take any away, we escape the store's labels as the table's were."""
    escape = table.escape if escaped and now.gives_text else None
    return partial(_keys, text=now.gives_text, sides=now.two_mode, escape=escape)


def _keys(
    batch: LabelBatch, text: bool, sides: bool, escape: Callable[[Text], Text] | None = None
) -> Text:
    """One name in a file makes all its labels text, so the number 7 matches the text "7"."""
    labels = as_text(batch.labels) if text else batch.labels
    keys = escape(as_keys(labels)) if escape else as_keys(labels)
    if not sides:
        return keys
    side = np.zeros(batch.size, np.uint8) if batch.sides is None else batch.sides
    return concatenate(Text(np.arange(batch.size + 1), side), keys)
