"""Unite the vertices of several graphs: decide which are the same, and write their labels.

Usually vertices match by label (id), and the graphs' sorted labels are merged. Dense integer labels
need no merge. Graphs with names keep their ids if all agree on them; otherwise each distinct name
becomes a vertex, in the order of the names. When URLs are reduced to a coarser level, such as
hosts, each distinct reduced URL becomes a vertex.

A *key* is a label or name encoded as bytes that sort correctly.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import URL_STEP_BYTES
from fastcolor_ooc.base.budget.sort import plan_join, plan_ranks, plan_sort
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.labels.vertices import vertex_rows, write_vertices
from fastcolor_ooc.converters.build.labels.writing import sorted_keys, write_labels
from fastcolor_ooc.converters.build.stores.graph import JoinInput, LabelKind
from fastcolor_ooc.converters.build.stores.levels import keys_at_level
from fastcolor_ooc.converters.build.stores.matching import refuse_text_ids
from fastcolor_ooc.converters.build.stores.numbers import (
    OwnNumbers,
    Ranking,
    Union,
    rank_in_one_pass,
)
from fastcolor_ooc.converters.source import MAX_VERTICES
from fastcolor_ooc.extsort.labels.collect import KeyReader
from fastcolor_ooc.extsort.labels.keys import as_keys
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.labels import LabelBatch, LabelReader, TextWriter
from fastcolor_ooc.store.staging import write_labels_once

_IDS, _NAMES, _ROWS = "joined-ids", "joined-names", "joined-rows"


class _Inputs(NamedTuple):
    """The arguments that every way of matching vertices needs."""

    job: Job
    graphs: Sequence[JoinInput]
    kind: LabelKind
    reader_bytes: int
    staging: Location

    def rank(self, name: str, readers: Sequence[KeyReader]) -> Ranking:
        plan = plan_ranks(self.job.budget, self.reader_bytes, 0)
        return Ranking.of(self.job, name, self.graphs, readers, plan)

    @property
    def id_readers(self) -> list[KeyReader]:
        return [partial(_id_keys, graph.ids, self.kind) for graph in self.graphs]


def unite(
    job: Job, graphs: Sequence[JoinInput], kind: LabelKind, reader_bytes: int, staging: Location
) -> Union:
    """Match the vertices of `graphs`, and return their numbers in the joined graph.

    The labels and any names are written into `staging`, unless the labels are dense integers.
    """
    inputs = _Inputs(job, graphs, kind, reader_bytes, staging)
    if any(graph.level != kind.level for graph in graphs):
        match = _by_url
    elif any(graph.reader.names for graph in graphs):
        match = _by_name
    elif _has_dense_numbers(inputs):
        return Union([OwnNumbers(graph.reader, kind) for graph in graphs], None, {})
    else:
        match = _by_label
    union = write_labels_once(job, "joined-vertices", staging, lambda: match(inputs))
    job.checkpoint.discard(*(job.folder / name for name in (_IDS, _NAMES, _ROWS)))
    job.checkpoint.flush()
    return union


def _has_dense_numbers(inputs: _Inputs) -> bool:
    """Return whether all labels are integers close enough together to serve as vertex numbers."""
    job, graphs, kind, reader_bytes, _ = inputs
    if kind.text or not graphs[0].reader.vertices:
        return False
    ends = [
        int(label)
        for graph in graphs
        for batch in graph.reader.picks(np.array([0, graph.reader.vertices - 1]))
        for label in kind.labels(batch)
    ]
    least, most = min(ends), max(ends)
    edges = sum(graph.store.size.entries for graph in graphs) // 2
    plan = plan_sort(job.budget, reader_bytes)
    return least >= 0 and most < MAX_VERTICES and plan.is_dense(most - least, edges)


def _by_label(inputs: _Inputs) -> Union:
    job, graphs, kind, reader_bytes, staging = inputs
    write = partial(write_labels, staging=staging, text=kind.text, threads=job.budget.threads)
    keep_order = all(bool(graph.reader.text) == kind.text for graph in graphs)  # "10" < "9"
    if keep_order and len(graphs) <= plan_join(job.budget, reader_bytes).streams:
        return rank_in_one_pass(job, graphs, inputs.id_readers, write)
    ids = inputs.rank(_IDS, inputs.id_readers)
    return ids.union(write(sorted_keys(ids.merged)))


def _by_url(inputs: _Inputs) -> Union:
    inputs = inputs._replace(reader_bytes=inputs.reader_bytes + URL_STEP_BYTES)
    urls = inputs.rank(_IDS, [keys_at_level(graph, inputs.kind.level) for graph in inputs.graphs])
    labels = map(_without_empty_key, sorted_keys(urls.merged))
    has_empty_key = any(segment.first == b"" for segment in urls.merged.segments)
    attributes = write_labels(labels, inputs.staging, text=True, threads=inputs.job.budget.threads)
    return urls.union(attributes, int(has_empty_key))


def _without_empty_key(keys: Text) -> Text:
    """Return the sorted `keys` without the empty key, which stands for URLs that are not pages."""
    return Text(keys.offsets[1:], keys.data) if keys.offsets[1] == 0 else keys


def _by_name(inputs: _Inputs) -> Union:
    refuse_text_ids(inputs.graphs)
    names = inputs.rank(_NAMES, [graph.text_batches for graph in inputs.graphs])
    if rows := _agreeing_rows(inputs, names.merged.count):
        listed = write_vertices(rows.merged, inputs.staging, inputs.kind.text, named=True)
        return rows.union(listed.attributes)
    writer = TextWriter(inputs.staging, "names")
    for keys in sorted_keys(names.merged):
        writer.append(keys)
    writer.finish()
    return names.union({"labels": "range", "first_label": 0, "names": True})


def _agreeing_rows(inputs: _Inputs, names: int) -> Ranking | None:
    """Return the sorted (id, name) pairs of all graphs, or None unless they pair one to one.

    They do if the numbers of distinct ids, names and pairs are equal. `names` is the number of
    distinct names.
    """
    if not all(graph.reader.names for graph in inputs.graphs):
        return None
    if inputs.rank(_IDS, inputs.id_readers).merged.count != names:
        return None
    readers = [partial(_row_keys, graph.reader, inputs.kind) for graph in inputs.graphs]
    rows = inputs.rank(_ROWS, readers)
    return rows if rows.merged.count == names else None


def _id_keys(reader: LabelReader, kind: LabelKind, start: int, stop: int) -> Iterator[Text]:
    return (as_keys(kind.labels(batch)) for batch in reader.batches(start, stop))


def _row_keys(reader: LabelReader, kind: LabelKind, start: int, stop: int) -> Iterator[Text]:
    for ids, names in reader.named_batches(start, stop):
        yield vertex_rows(kind.labels(LabelBatch(ids, None)), names)
