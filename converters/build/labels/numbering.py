"""Turn edges between labels into edges between vertex numbers.

A vertex's number is the *rank* of its label: its position among all distinct labels. Integers are
ranked by value and text by its bytes, which keeps the pages of a site together. A *key* is a label
encoded as bytes that sort in that order.

The input is read once, in *parts*. Each thread stores its edges in *row groups*, as indexes into a
dictionary of labels. Only the dictionaries are merged, and the edges are renumbered as the edge
sort reads them.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.build.labels.reading import read_labels
from fastcolor_ooc.converters.build.labels.sorting import NumberedParts
from fastcolor_ooc.converters.build.labels.vertices import VertexList
from fastcolor_ooc.converters.build.labels.writing import check_count, sorted_keys, write_labels
from fastcolor_ooc.converters.source import Edges, Part, Tally
from fastcolor_ooc.extsort.labels.collect import RowGroup, collect_stored
from fastcolor_ooc.extsort.labels.keys import as_integers, as_keys, key_at, window
from fastcolor_ooc.extsort.labels.merge import Merged, merge
from fastcolor_ooc.extsort.labels.segments import read_keys
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.labels import LabelBatch, LabelReader
from fastcolor_ooc.store.staging import write_labels_once

_NAME = "labels"
_LISTED = "listed"


@dataclass(frozen=True)
class Numbering:
    """The result of numbering: the vertex count, and the edges ready to be sorted."""

    count: int
    attributes: dict[str, Any]  # of the store
    tally: Tally
    parts: NumberedParts


def number_labels(
    job: Job,
    parts: Iterable[Part[Edges]],
    *,
    text: bool,
    size: int | None,
    plan: RankPlan,
    staging: Location,
    vertex_list: VertexList | None,
    unknown: Callable[[int | bytes], InputError],
    after_read: Callable[[], None] = lambda: None,
) -> Numbering:
    """Read the edges in `parts`, number their labels, and write the labels into `staging`.

    `size` is the total bytes of the parts, if known. With a `vertex_list`, the labels are in
    `staging` already, and a label that is not listed raises the error that `unknown` returns.
    `after_read` is called once the input is read, and may free the memory that reading needed.
    """
    groups, tally = read_labels(job, parts, size, job.folder / _NAME, plan)
    after_read()
    listed = []
    if vertex_list:
        reader = LabelReader.of(
            staging, vertex_list.attributes | {"names": False}, vertex_list.count
        )
        listed = collect_stored(job, _LISTED, job.folder / _LISTED, reader, _label_keys, plan)
    merged = merge(job, _NAME, [group.segment for group in groups + listed], plan)
    check_count(merged.count)
    if vertex_list is None:
        attributes = write_labels_once(
            job,
            f"{_NAME}-written",
            staging,
            lambda: write_labels(sorted_keys(merged), staging, text, plan.merge_threads),
        )
    elif merged.count > vertex_list.count:
        key = _first_unlisted(merged, listed, len(groups))
        raise unknown(key_at(key, 0) if text else int(as_integers(key)[0]))
    else:
        attributes = vertex_list.attributes
    job.checkpoint.discard(job.folder / _LISTED, *(segment.file for segment in merged.segments))
    numbered = NumberedParts(groups, merged.ranks(), job.folder / _NAME)
    job.checkpoint.flush()
    return Numbering(merged.count, attributes, tally, numbered)


def _label_keys(batch: LabelBatch) -> Text:
    return as_keys(batch.labels)


def _first_unlisted(merged: Merged, listed: list[RowGroup], first_listed: int) -> Text:
    """Return the smallest key in `merged` that the vertex list lacks.

    That key has the first rank that the list skips. `listed` holds the list's row groups, which
    start at index `first_listed` among the merged groups.
    """
    table, rank = merged.ranks(), 0
    for index in range(len(listed)):
        ranks = table[first_listed + index].load()
        skipped = np.flatnonzero(ranks != np.arange(rank, rank + len(ranks), dtype=np.uint32))
        rank += int(skipped[0]) if len(skipped) else len(ranks)
        if len(skipped):
            break
    for keys in read_keys(merged.ordered, merged.plan.slice_bytes):
        if rank < len(keys.offsets) - 1:
            return window(keys, rank, rank + 1)
        rank -= len(keys.offsets) - 1
    raise AssertionError("more keys were counted than were merged")
