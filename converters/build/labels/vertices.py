"""Read a vertex file, and write its ids and names into the store, sorted by id.

The ids become the store's labels. For sorting, each *row* of the file is encoded as one *key*: a
byte string of its id followed by its name. Rows that are sorted already, within a file or across
files, are only copied.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fastcolor_ooc.base.budget.sort import plan_ranks, plan_sort
from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build.labels.writing import LabelWriter, check_count
from fastcolor_ooc.converters.source import IdRange, Part, Source, Tally, Vertices
from fastcolor_ooc.converters.source.validate import size
from fastcolor_ooc.extsort.labels.collect import Collector, RowGroup
from fastcolor_ooc.extsort.labels.keys import (
    INTEGER_BYTES,
    as_integers,
    as_keys,
    concatenate,
    key_at,
    substrings,
    window,
)
from fastcolor_ooc.extsort.labels.merge import Merged, merge
from fastcolor_ooc.extsort.labels.segments import read_keys
from fastcolor_ooc.extsort.labels.strings import first_disorder
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.labels import TextWriter
from fastcolor_ooc.store.staging import write_labels_once

_NAME = "vertices"


@dataclass(frozen=True)
class VertexList:
    """A summary of the vertices that were written into the store from a vertex file."""

    count: int
    attributes: dict[str, Any]  # of the store
    bad_lines: int = 0

    @property
    def ids(self) -> IdRange | None:
        """The range of the ids if they are consecutive integers, and otherwise None."""
        first = self.attributes.get("first_label")
        return None if first is None else IdRange(first, self.count)


def read_vertex_file(job: Job, source: Source, staging: Location) -> VertexList:
    """Write the labels and names from `source`'s vertex files into `staging`, and return a summary.

    Identical rows count as one vertex.
    """
    vertices = write_labels_once(job, _NAME, staging, lambda: _read(job, source, staging))
    job.checkpoint.discard(job.folder / _NAME)
    job.checkpoint.flush()
    return vertices


def _read(job: Job, source: Source, staging: Location) -> VertexList:
    part_bytes = plan_sort(job.budget, source.reader_bytes).part_bytes
    plan = plan_ranks(job.budget, source.reader_bytes, part_bytes)
    tasks = enumerate(source.vertex_parts(part_bytes, True))
    segments, named, bad_lines = [], False, 0
    with job.progress.phase("vertices", None, "vertices") as advance:
        for groups, has_names, bad in job.map(
            _read_part,
            tasks,
            Collector.of(job.folder / _NAME, plan),
            threads=plan.read_threads,
            ahead=1,
            name=f"{_NAME}-read",
            local=source.file_infos is None,
        ):
            segments += [group.segment for group in groups]
            named |= has_names
            bad_lines += bad
            advance(sum(group.rows for group in groups))
    merged = merge(job, _NAME, segments, plan)
    check_count(merged.count)
    return replace(write_vertices(merged, staging, source.text_labels, named), bad_lines=bad_lines)


def _read_part(
    task: tuple[int, Part[Vertices]], collector: Collector
) -> tuple[list[RowGroup], bool, int]:
    """Sort the rows of one part of a vertex file into scratch files.

    Return the sorted groups of rows, whether the part has names, and the number of bad lines
    skipped.
    """
    index, part = task
    named, tally = False, Tally()

    def rows() -> Iterator[list[Text]]:
        nonlocal named
        for ids, names in part.batches(tally):
            named |= names is not None
            yield [vertex_rows(ids, names)]

    return collector.collect(index, rows()), named, tally.bad


def vertex_rows(ids: Labels, names: Text | None) -> Text:
    """Return one key for each id and its name. The keys sort by id, as `write_vertices` needs."""
    keys = _terminated(ids) if isinstance(ids, Text) else as_keys(ids)
    return keys if names is None else concatenate(keys, names)


def _terminated(ids: Text) -> Text:
    """Return `ids` with 1 added to every byte, and a zero byte after each id.

    The zero then marks the end of the id unambiguously. No byte overflows, since UTF-8 never uses
    255.
    """
    data, rows = ids.data[: ids.offsets[-1]] + np.uint8(1), len(ids.offsets) - 1
    if not data.all():
        raise InputError("an id in the vertex file is not UTF-8; save the file as UTF-8")
    return concatenate(Text(ids.offsets, data), Text(np.arange(rows + 1), np.zeros(rows, np.uint8)))


def _split(rows: Text, text: bool) -> tuple[Text, Text]:
    """Split the keys `rows` into ids and names, and return both. `text` says that ids are text."""
    starts, stops = rows.offsets[:-1], rows.offsets[1:]
    if not text:
        cuts = starts + INTEGER_BYTES
        return substrings(rows.data, starts, cuts), substrings(rows.data, cuts, stops)
    zeros = np.flatnonzero(rows.data == 0)
    cuts = zeros[np.searchsorted(zeros, starts)]
    ids = substrings(rows.data, starts, cuts)
    return Text(ids.offsets, ids.data - np.uint8(1)), substrings(rows.data, cuts + 1, stops)


def write_vertices(merged: Merged, staging: Location, text: bool, named: bool) -> VertexList:
    """Write the sorted rows in `merged` into `staging` as labels, and return a summary.

    `text` says that the ids are text, and `named` that names are to be written too.
    """
    labels, names = LabelWriter(staging, text), TextWriter(staging, "names")
    batches, vertices = read_keys(merged.ordered, merged.plan.slice_bytes), 0
    with merged.job.progress.phase("vertices", merged.count, "vertices", "(write)") as advance:
        for rows in _one_row_each(batches, text) if named else batches:
            ids, found = _split(rows, text)
            if named:
                names.append(found)
            labels.append(ids)
            vertices += size(ids)
            advance(size(ids))
    if named:
        names.finish()
    return VertexList(vertices, labels.finish() | {"names": named})


def _one_row_each(batches: Iterator[Text], text: bool) -> Iterator[Text]:
    """Yield the sorted `batches` with one row per id; raise `InputError` if an id has two names.

    The last row of each batch is held back, since the next batch may start with the same id.
    """
    last: list[Text] = []
    for batch in batches:
        rows = Text.join([*last, batch])
        if text:
            rows = _without_nameless_repeats(rows)
        _refuse_repeats(*_split(rows, text), text)
        last = [window(rows, size(rows) - 1, size(rows))]
        if size(rows) > 1:
            yield window(rows, 0, size(rows) - 1)
    yield from last


def _without_nameless_repeats(rows: Text) -> Text:
    """Return `rows` without each row whose name equals its id, if that id has another row."""
    ids, names = _split(rows, text=True)
    same = _are_equal(window(ids, 0, size(ids) - 1), window(ids, 1, size(ids)))
    if not same.any():
        return rows
    is_repeat = np.append(same, False) | np.append(False, same)
    return rows.select(np.flatnonzero(~(is_repeat & _are_equal(ids, names))))


def _are_equal(one: Text, other: Text) -> np.ndarray:
    """Return a boolean array that says for each row whether `one` and `other` are equal."""
    equal = np.diff(one.offsets) == np.diff(other.offsets)
    rows = np.flatnonzero(equal)
    one, other = one.select(rows), other.select(rows)
    equal[rows] = np.logical_and.reduceat(one.data == other.data, one.offsets[:-1])
    return equal


def _refuse_repeats(ids: Text, names: Text, text: bool) -> None:
    """Raise `InputError` if an id occurs twice. The rows are distinct, so that id has two names."""
    if row := first_disorder(ids):
        label = excerpt(key_at(ids, row)) if text else as_integers(ids)[row]
        raise InputError(
            f"the vertex file gives id {label} two names, {excerpt(key_at(names, row - 1))} and "
            f"{excerpt(key_at(names, row))}; keep one of these rows, or if the files are of two "
            "graphs, convert each by itself and join their stores by name, with 'fastcolor-ooc "
            "convert A.zarr B.zarr -o STORE'"
        )
