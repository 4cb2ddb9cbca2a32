"""A source of edges becomes the arrays of a store.

The edges come to be sorted runs of vertex numbers in one of two ways. Numbers that are dense
serve as they are (`_sort_declared`, `_sort_numbers`). Other labels are numbered first
(`_sort_labels`).
"""

from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import RankPlan, SortPlan, plan_ranks, plan_sort, plan_workers
from fastcolor_ooc.converters.build.csr import write_csr
from fastcolor_ooc.converters.build.pack import Packed, pack
from fastcolor_ooc.converters.build.parts import in_workers
from fastcolor_ooc.converters.build.sample import check_totals
from fastcolor_ooc.converters.build.warnings import confirmed, find_warnings, reading_warnings
from fastcolor_ooc.converters.source import Edges, IdRange, Part, Source
from fastcolor_ooc.converters.source.isolated import count_self_loops
from fastcolor_ooc.converters.source.warning import warning_attributes
from fastcolor_ooc.converters.urls.step import apply_level, level_attributes, step_bytes
from fastcolor_ooc.extsort.edges.merge import merge
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.processes import WorkerPool, can_start_workers

if TYPE_CHECKING:  # dense numbers do without these modules
    from fastcolor_ooc.converters.build.labels.numbering import Numbering
    from fastcolor_ooc.converters.build.labels.vertices import VertexList

_ARCHIVE_READER = "fastcolor_ooc.converters.formats.warc.reader"  # what workers mostly run


class _Build(NamedTuple):
    """What the steps of one build share."""

    job: Job
    source: Source
    plan: SortPlan
    staging: Location
    vertex_list: "VertexList | None"


class _Sorted(NamedTuple):
    packed: Packed  # the runs, with the counts of the input as it was read
    vertices: int | None  # None if they are the numbers that occur
    labels: dict[str, Any]  # attributes of the store


def build(job: Job, source: Source, staging: Location) -> tuple[GraphSize, dict[str, Any]]:
    """Write every array into `staging`. Returns the graph's size and the store's attributes."""
    plan = plan_sort(job.budget, source.reader_bytes)
    job.disk_need = source.size or 0
    vertex_list = _read_vertices(job, source, staging)
    packed, vertices, labels = _sort(_Build(job, source, plan, staging, vertex_list))

    tally, loops = packed.tally, count_self_loops(packed.loops, packed.tally)
    warnings = job.once("warnings", lambda: find_warnings(source, packed, plan, loops))
    warnings = reading_warnings(source, tally) + warnings
    pieces = merge(job, packed.runs, plan)
    size, found = write_csr(job, pieces, vertices, staging, source.reader_bytes)
    counts = {
        "self_loops": loops,
        "duplicates": packed.edges - packed.loops - size.entries // 2,
        "lines": tally.lines,
        "skipped_lines": tally.skipped,
        "bad_lines": tally.bad + (vertex_list.bad_lines if vertex_list else 0),
        "detected": source.description,
        "dropped_links": tally.dropped,
        "dropped_example": tally.dropped_example,
        "records": tally.records or None,
        **warning_attributes(confirmed(warnings, size.vertices, size.entries // 2)),
    }
    kind = {"names": False, "side_offset": source.side_offset} | level_attributes(source.urls)
    return size, kind | (found or labels) | counts


def _read_vertices(job: Job, source: Source, staging: Location) -> "VertexList | None":
    if not source.has_vertex_file:
        return None
    from fastcolor_ooc.converters.build.labels.vertices import read_vertex_file

    return read_vertex_file(job, source, staging)


def _sort(build: _Build) -> _Sorted:
    job, source, _, _, vertex_list = build
    ids = vertex_list.ids if vertex_list else source.ids
    whole_files = job.once("whole-files", lambda: _has_shards(job, source))
    written = source.edge_parts(_part_bytes(build), whole_files, ids)
    if plan := _plan_for_workers(build):
        return _sort_with_workers(build, written, plan)
    parts = apply_level(source, written)
    if ids:
        return _sort_declared(build, parts, ids)
    if source.text_labels or vertex_list:
        return _sort_labels(build, parts, _plan_for_threads(build))
    return _sort_numbers(build, parts)


def _sort_declared(build: _Build, parts: Iterable[Part[Edges]], ids: IdRange) -> _Sorted:
    """The vertices are a range of numbers, which a header or a vertex file declares."""
    packed = _pack_input(build, parts, ids.first)
    if build.vertex_list:
        return _Sorted(packed, ids.size, build.vertex_list.attributes)
    return _Sorted(packed, ids.size, {"labels": "range", "first_label": ids.first})


def _sort_numbers(build: _Build, parts: Iterable[Part[Edges]]) -> _Sorted:
    """Only reading shows whether numbers are dense. If not, their runs are numbered as labels."""
    read = _pack_input(build, parts, 0)
    if _is_dense(read, build.plan):
        return _Sorted(read, None, {})
    size = sum(part.size for part in read.parts())
    numbering = _number(build, read.parts(), size, _plan_for_threads(build))
    build.job.checkpoint.discard(build.job.folder / "runs")
    packed = _pack_numbered(build, numbering)
    packed = replace(packed, tally=read.tally, edges=read.edges, loops=read.loops)
    return _Sorted(packed, numbering.count, numbering.attributes)


def _sort_with_workers(build: _Build, parts: Iterable[Part[Edges]], plan: RankPlan) -> _Sorted:
    """Sort labels while each reading thread has a worker process parse its parts."""
    if plan.read_threads == 1:
        return _sort_labels(build, apply_level(build.source, parts), plan)
    with closing(WorkerPool()) as workers:
        workers.prepare(2, _ARCHIVE_READER)  # every plan with workers has room for two
        labeled = apply_level(build.source, in_workers(parts, workers))
        return _sort_labels(build, labeled, plan, after_read=workers.close)


def _sort_labels(
    build: _Build,
    parts: Iterable[Part[Edges]],
    plan: RankPlan,
    after_read: Callable[[], None] = lambda: None,
) -> _Sorted:
    numbering = _number(build, parts, build.source.size, plan, after_read)
    check_totals(build.source, numbering.tally)
    packed = replace(_pack_numbered(build, numbering), tally=numbering.tally)
    return _Sorted(packed, numbering.count, numbering.attributes)


def _pack_input(build: _Build, parts: Iterable[Part[Edges]], first: int) -> Packed:
    job, source, plan, _, _ = build
    local = source.file_infos is None
    packed = pack(job, "runs", parts, plan, first=first, size=source.size, unit="B", local=local)
    check_totals(source, packed.tally)
    return packed


def _plan_for_threads(build: _Build) -> RankPlan:
    """Return the plan for numbering labels where threads parse the input themselves."""
    source = build.source
    task_bytes = source.reader_bytes - source.library_bytes + step_bytes(source)
    memory = build.job.budget.without(source.library_bytes)
    plan = plan_ranks(memory, task_bytes, _part_bytes(build))
    return plan._replace(read_threads=1) if source.holds_gil else plan


def _plan_for_workers(build: _Build) -> RankPlan | None:
    """Return the plan for parsing in worker processes; None if they would not pay, or not fit."""
    job, source = build.job, build.source
    is_large = (source.size or 0) >= budget.WORKER_INPUT_BYTES
    if not (source.suits_workers and is_large and can_start_workers()) or job.executor.remote:
        return None
    return plan_workers(job.budget, source.reader_bytes, step_bytes(source))


def _number(
    build: _Build,
    parts: Iterable[Part[Edges]],
    size: int | None,
    plan: RankPlan,
    after_read: Callable[[], None] = lambda: None,
) -> "Numbering":
    from fastcolor_ooc.converters.build.labels.numbering import number_labels

    source = build.source
    return number_labels(
        build.job,
        parts,
        text=source.text_labels,
        size=size,
        plan=plan,
        staging=build.staging,
        vertex_list=build.vertex_list,
        unknown=source.unknown_vertex,
        after_read=after_read,
    )


def _pack_numbered(build: _Build, numbering: "Numbering") -> Packed:
    from fastcolor_ooc.converters.build.labels.sorting import pack_numbered

    return pack_numbered(build.job, numbering.parts, build.plan)


def _part_bytes(build: _Build) -> int:
    """Threads keep their dictionaries of text from part to part, so small parts cost them nothing,
    and leave memory to the dictionaries."""
    job, source, plan, _, _ = build
    is_small = source.text_labels and not job.executor.remote
    size = min(plan.part_bytes, budget.TEXT_PART_BYTES) if is_small else plan.part_bytes
    return job.once("part-bytes", lambda: size)


def _has_shards(job: Job, source: Source) -> bool:
    """Whether to give each compressed file to a task, rather than unpack them here in turn."""
    sizes = [file_info.size for file_info in (source.file_infos or {}).values()]
    even = len(sizes) > 1 and 2 * job.budget.threads * max(sizes) <= sum(sizes)
    return bool(sizes) and (job.executor.remote or even)


def _is_dense(read: Packed, plan: SortPlan) -> bool:
    least = min((run.first >> 32 for run in read.runs), default=0)
    most = max((run.last >> 32 for run in read.runs), default=0)
    return not read.wide and plan.is_dense(most - least, read.edges)
