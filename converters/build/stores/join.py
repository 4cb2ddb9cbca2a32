"""Join stores (converted graphs), and any input files given with them, into one new store.

The files are first converted into a temporary store, so that all inputs are alike. Then their
vertices are united, and their rows (neighbor lists) are renumbered. That gives *runs*, sorted files
of edges, which are merged into the *pieces* that the new store is written from.

A store has two *entries* for each edge, one in the row of each end.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import plan_join, plan_sort
from fastcolor_ooc.converters.build.csr import write_csr
from fastcolor_ooc.converters.build.pipeline import build
from fastcolor_ooc.converters.build.scratch_store import build_in_scratch
from fastcolor_ooc.converters.build.stores.graph import JoinInput, LabelKind, without_empty
from fastcolor_ooc.converters.build.stores.matching import refuse_mismatch
from fastcolor_ooc.converters.build.stores.numbers import DROPPED, Numbers
from fastcolor_ooc.converters.build.stores.overlay import find_base, overlay
from fastcolor_ooc.converters.build.stores.rows import Renumbered, renumber
from fastcolor_ooc.converters.build.stores.vertices import unite
from fastcolor_ooc.converters.build.warnings import warnings_of_join
from fastcolor_ooc.converters.source import AS_WRITTEN, EXAMPLE_LENGTH, Source
from fastcolor_ooc.converters.source.warning import recorded_warnings, warning_attributes
from fastcolor_ooc.converters.urls.step import level_attributes
from fastcolor_ooc.extsort.edges.merge import Piece, merge
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import refuse_replaced
from fastcolor_ooc.store.labels import label_arrays
from fastcolor_ooc.stream.blocks import row_groups

_COUNTS = ("self_loops", "duplicates", "lines", "skipped_lines", "bad_lines", "dropped_links")


def join(job: Job, source: Source, staging: Location) -> tuple[GraphSize, dict[str, Any]]:
    """Write the arrays of the joined graph into `staging`, and return its size and attributes.

    This replaces `build` when `source` includes stores.
    """
    job.executor.require([metadata_file(store.location) for store in source.stores], SHARE_STORE)
    files = _sort_files(job, source) if source.edge_files else None
    joined = _join(job, source, files, staging)
    # The stores were opened before any lock was taken. If another process has replaced one since,
    # going on would lose the edges that it added.
    refuse_replaced(source.stores)
    return joined


def _sort_files(job: Job, source: Source) -> JoinInput:
    store = build_in_scratch(job, "files", partial(build, job, source))
    return JoinInput.of(store, source.edge_files[0])


def _join(
    job: Job, source: Source, files: JoinInput | None, staging: Location
) -> tuple[GraphSize, dict[str, Any]]:
    graphs = [JoinInput.of(store) for store in source.stores] + ([files] if files else [])
    graphs = without_empty(graphs)
    refuse_mismatch(graphs)
    for graph in graphs:
        _check_unread(graph)
    kind = LabelKind.of(graphs, source)
    reader_bytes = source.reader_bytes + max(graph.store.chunk_bytes for graph in graphs)
    union = unite(job, graphs, kind, reader_bytes, staging)
    pieces, rows = _merge_rows(job, graphs, union.numbers, reader_bytes)
    size, found = write_csr(job, pieces, union.vertices, staging, reader_bytes, "joined-")

    attributes: dict[str, Any] = {"names": False, "side_offset": kind.side_offset}
    attributes |= level_attributes(kind.level) | (found or union.attributes)
    attributes |= _count(source, graphs, files.store.attributes if files else {}, rows, size)
    attributes["detected"] = source.description + _describe(graphs, kind, size)
    if attributes["dropped_links"] and not attributes["dropped_example"]:
        attributes["dropped_example"] = _first_dropped(graphs, union.numbers)
    return size, attributes


def _merge_rows(
    job: Job, graphs: Sequence[JoinInput], numbers: Sequence[Numbers], reader_bytes: int
) -> tuple[list[Piece], Renumbered]:
    """Return the joined graph's edges as sorted pieces, and the counts from renumbering."""
    plan, sort = plan_join(job.budget, reader_bytes), plan_sort(job.budget, reader_bytes)
    index = find_base(graphs, numbers, plan)
    if index is None:
        rows = renumber(job, graphs, numbers, plan)
        return merge(job, rows.runs, sort, "joined-"), rows
    graphs, numbers = list(graphs), list(numbers)
    base, own = graphs.pop(index), numbers.pop(index)
    rows = renumber(job, graphs, numbers, plan)
    rows.entries += base.store.size.entries
    return overlay(job, base, own, rows.runs, plan, sort), rows


def _count(
    source: Source,
    graphs: list[JoinInput],
    of_files: dict[str, Any],
    rows: Renumbered,
    size: GraphSize,
) -> dict[str, Any]:
    """Return the store attributes that count duplicate, dropped and new edges, and the like.

    `of_files` holds the attributes of the temporary store that the input files became.
    """
    counts = {key: of_files.get(key, 0) for key in _COUNTS}
    entries = sum(graph.store.size.entries for graph in graphs)
    counts["self_loops"] += rows.loops // 2
    counts["duplicates"] += (rows.entries - size.entries) // 2
    counts["dropped_links"] += (entries - rows.entries - rows.loops) // 2
    largest = max(store.size.entries for store in source.stores)
    return counts | {
        "new_edges": max(0, size.entries - largest) // 2,
        "dropped_example": of_files.get("dropped_example"),
        "records": of_files.get("records"),
        **warning_attributes(warnings_of_join(recorded_warnings(of_files), size)),
    }


def _first_dropped(graphs: list[JoinInput], numbers: Sequence[Numbers]) -> str | None:
    """Return the label of the first vertex that is dropped for not being a web page, or None."""
    for graph, own in zip(graphs, numbers, strict=True):
        for start, stop in row_groups(graph.reader.vertices):
            dropped = start + np.flatnonzero(own.read(start, stop) == DROPPED)
            for batch in graph.reader.picks(dropped[:1]):
                return str(batch.tolist()[0])[:EXAMPLE_LENGTH]
    return None


def _check_unread(graph: JoinInput) -> None:
    """Verify the data of `graph` that the join will not read.

    Chunks that are copied into the new store are verified as they are read.
    """
    graph.store.check_data()
    for array in label_arrays(graph.reader):
        if array.digests is None:
            raise array.damaged("it lacks the digests of its chunks")
    if graph.reader.names:
        for array in label_arrays(graph.ids):
            array.check()


def _describe(graphs: list[JoinInput], kind: LabelKind, size: GraphSize) -> list[str]:
    """Return a line for the user on how many vertices were matched by name, if names were used."""
    if kind.level != AS_WRITTEN or not any(graph.reader.names for graph in graphs):
        return []
    shared = sum(graph.reader.vertices for graph in graphs) - size.vertices
    return [
        f"vertices match by name: {shared:,} shared a name with another, and became one with it"
    ]
