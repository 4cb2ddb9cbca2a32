"""The vertices of several graphs become one set, and each learns its number in it.

Labels are merged, since each graph has them in order; whole numbers that are dense need not even
that. Graphs with names keep their ids as long as all agree on them. Otherwise each distinct name
becomes a vertex, and the vertices are in the order of their names. At a level of URLs, each
distinct label at that level does.
"""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.sort import RankPlan, SortPlan
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build.labels.vertices import vertex_rows, write_vertices
from fastcolor_ooc.converters.build.labels.writing import check_count, sorted_keys, write_labels
from fastcolor_ooc.converters.build.stores.graph import Graph
from fastcolor_ooc.converters.build.stores.levels import keys_at_level
from fastcolor_ooc.converters.build.stores.matching import refuse_text_ids
from fastcolor_ooc.converters.source import MAX_VERTICES, URL_LEVELS
from fastcolor_ooc.extsort.labels.collect import KeyReader, RowGroup, collect_keys
from fastcolor_ooc.extsort.labels.keys import as_keys, as_text
from fastcolor_ooc.extsort.labels.merge import Merged, Ranks, merge
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import SpilledArray
from fastcolor_ooc.store.labels import LabelBatch, LabelReader, TextWriter
from fastcolor_ooc.store.staging import write_labels_once

DROPPED = 2**32 - 1  # the number of a vertex that is no page
_NAME = "union"


class LabelKind(NamedTuple):
    """What the labels of the joined graph are."""

    text: bool
    side_offset: int | None
    level: str  # of URLs

    def labels(self, batch: LabelBatch) -> Labels:
        """One graph's labels, as the joined graph has them."""
        if batch.sides is not None and self.side_offset is not None:
            return batch.labels + batch.sides * np.int64(self.side_offset)
        return as_text(batch.labels) if self.text else batch.labels


class OwnNumbers(NamedTuple):
    """Each vertex keeps its label as its number. Writing the rows closes the gaps."""

    reader: LabelReader
    kind: LabelKind

    def read(self, start: int, stop: int) -> np.ndarray:
        labels = [self.kind.labels(batch) for batch in self.reader.batches(start, stop)]
        return np.concatenate(labels).astype(np.uint32)


class RankedNumbers(NamedTuple):
    """Each vertex has the rank of its key as its number."""

    parts: list[SpilledArray]
    starts: list[int]  # the first vertex of each part

    def read(self, start: int, stop: int) -> np.ndarray:
        found = []
        while start < stop:
            index = bisect_right(self.starts, start) - 1
            part, first = self.parts[index], self.starts[index]
            found.append(part.read(start - first, min(stop - first, part.length)))
            start += len(found[-1])
        return np.concatenate(found)


Numbers = OwnNumbers | RankedNumbers


class Union(NamedTuple):
    numbers: Sequence[Numbers]  # for each graph
    vertices: int | None  # None if they are the numbers that occur
    attributes: dict[str, Any]  # of the store


def keep_numbers(graphs: Sequence[Graph], kind: LabelKind, plan: SortPlan) -> Union | None:
    """None unless all labels are whole numbers, and dense."""
    if kind.text or any(graph.reader.names or not graph.reader.vertices for graph in graphs):
        return None
    ends = [
        int(label)
        for graph in graphs
        for batch in graph.reader.picks(np.array([0, graph.reader.vertices - 1]))
        for label in kind.labels(batch)
    ]
    least, most = min(ends), max(ends)
    edges = sum(graph.store.size.entries for graph in graphs) // 2
    if least < 0 or most >= MAX_VERTICES or not plan.is_dense(most - least, edges):
        return None
    return Union([OwnNumbers(graph.reader, kind) for graph in graphs], None, {})


def unite(
    job: Job, graphs: Sequence[Graph], kind: LabelKind, plan: RankPlan, staging: Location
) -> Union:
    """Write the labels, and any names, into `staging`."""
    if kind.level in URL_LEVELS:
        match = _by_url
    elif any(graph.reader.names for graph in graphs):
        match = _by_name
    else:
        match = _by_label
    union = write_labels_once(job, _NAME, staging, lambda: match(job, graphs, kind, plan, staging))
    job.checkpoint.discard(*(job.folder / f"{_NAME}-{key}" for key in ("ids", "names", "rows")))
    job.checkpoint.flush()
    return union


def _by_label(
    job: Job, graphs: Sequence[Graph], kind: LabelKind, plan: RankPlan, staging: Location
) -> Union:
    ids = _rank_ids(job, graphs, kind, plan)
    return ids.union(write_labels(sorted_keys(ids.merged), staging, kind.text))


def _by_url(
    job: Job, graphs: Sequence[Graph], kind: LabelKind, plan: RankPlan, staging: Location
) -> Union:
    urls = _rank(job, "ids", graphs, [keys_at_level(graph, kind.level) for graph in graphs], plan)
    labels = map(_without_empty_key, sorted_keys(urls.merged))
    attributes = write_labels(labels, staging, text=True)
    has_empty_key = any(segment.first == b"" for segment in urls.merged.segments)
    return replace(urls, skipped=int(has_empty_key)).union(attributes)


def _without_empty_key(keys: Text) -> Text:
    """It stands for all that is no page, and sorts first."""
    return Text(keys.offsets[1:], keys.data) if keys.offsets[1] == 0 else keys


def _by_name(
    job: Job, graphs: Sequence[Graph], kind: LabelKind, plan: RankPlan, staging: Location
) -> Union:
    refuse_text_ids(graphs)
    names = _rank(job, "names", graphs, [graph.text_batches for graph in graphs], plan)
    # Ids and names pair one to one if there are as many of each as there are pairs.
    all_named = all(graph.reader.names for graph in graphs)
    if all_named and _rank_ids(job, graphs, kind, plan).merged.count == names.merged.count:
        readers = [partial(_row_keys, graph.reader, kind) for graph in graphs]
        rows = _rank(job, "rows", graphs, readers, plan)
        if rows.merged.count == names.merged.count:
            return rows.union(
                write_vertices(rows.merged, staging, kind.text, named=True).attributes
            )
    writer = TextWriter(staging, "names")
    for keys in sorted_keys(names.merged):
        writer.append(keys)
    writer.finish()
    return names.union({"labels": "range", "first_label": 0, "names": True})


@dataclass(frozen=True)
class _Ranking:
    merged: Merged
    groups: list[list[RowGroup]]  # of each graph
    skipped: int = 0  # so many of the least keys are no vertices

    def union(self, attributes: dict[str, Any]) -> Union:
        job, table = self.merged.job, self.merged.ranks()
        all_groups = [group for groups in self.groups for group in groups]
        tasks = ((index, group, table[index]) for index, group in enumerate(all_groups))
        threads, folder = self.merged.plan.merge_threads, job.folder / "numbers"
        parts = list(
            job.map(_spill_ranks, tasks, folder, self.skipped, threads=threads, name="numbers")
        )
        numbers = []
        for groups in self.groups:
            own, parts = parts[: len(groups)], parts[len(groups) :]
            starts = accumulate((part.length for part in own), initial=0)
            numbers.append(RankedNumbers(own, list(starts)))
        return Union(numbers, self.merged.count - self.skipped, attributes)


def _rank_ids(job: Job, graphs: Sequence[Graph], kind: LabelKind, plan: RankPlan) -> _Ranking:
    return _rank(job, "ids", graphs, [partial(_id_keys, g.ids, kind) for g in graphs], plan)


def _rank(
    job: Job, what: str, graphs: Sequence[Graph], readers: Sequence[KeyReader], plan: RankPlan
) -> _Ranking:
    name = f"{_NAME}-{what}"
    groups = [
        collect_keys(
            job,
            f"{name}-{index}",
            job.folder / name / str(index),
            graph.reader.vertices,
            keys,
            plan,
        )
        for index, (graph, keys) in enumerate(zip(graphs, readers, strict=True))
    ]
    merged = merge(job, name, [group.segment for own in groups for group in own], plan)
    check_count(merged.count)
    return _Ranking(merged, groups)


def _spill_ranks(task: tuple[int, RowGroup, Ranks], folder: Location, skipped: int) -> SpilledArray:
    index, group, ranks = task
    numbers = np.concatenate([column.astype(np.uint32) for (column,) in group.batches(ranks)])
    numbers = np.where(numbers < skipped, np.uint32(DROPPED), numbers - np.uint32(skipped))
    return SpilledArray.write(folder / str(index), numbers)


def _id_keys(reader: LabelReader, kind: LabelKind, start: int, stop: int) -> Iterator[Text]:
    return (as_keys(kind.labels(batch)) for batch in reader.batches(start, stop))


def _row_keys(reader: LabelReader, kind: LabelKind, start: int, stop: int) -> Iterator[Text]:
    for ids, names in reader.named_batches(start, stop):
        yield vertex_rows(kind.labels(LabelBatch(ids, None)), names)
