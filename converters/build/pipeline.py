"""Build the arrays of a store from a source of edges.

The input is read in *parts*, and its edges are written to sorted scratch files called *runs*, which
are then merged. Runs hold vertex numbers, which come about in one of two ways. Labels that are
*dense* numbers (in a range with few enough gaps) are used as they are: see `_sort_declared` and
`_sort_numbers`. All other labels are first numbered: see `_sort_labels`.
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

if TYPE_CHECKING:  # imported late, since dense numbers do not need these modules
    from fastcolor_ooc.converters.build.labels.numbering import Numbering
    from fastcolor_ooc.converters.build.labels.vertices import VertexList

# Worker processes mostly parse web archives, so they import this module in advance.
_ARCHIVE_READER = "fastcolor_ooc.converters.formats.warc.reader"


class _Build(NamedTuple):
    """The arguments that all steps of one build share."""

    job: Job
    source: Source
    plan: SortPlan
    staging: Location
    vertex_list: "VertexList | None"


class _Sorted(NamedTuple):
    """The sorted runs of all edges, and what is known about their vertices."""

    packed: Packed  # the runs, with the counts of the input as it was read
    vertices: int | None  # their count; None if the vertices are the numbers that occur in the runs
    labels: dict[str, Any]  # attributes of the store


def build(job: Job, source: Source, staging: Location) -> tuple[GraphSize, dict[str, Any]]:
    """Write the store's arrays into `staging`, and return the graph's size and the attributes."""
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
    """Read all edges into sorted runs, by the method that suits the input's labels."""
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
    """Return sorted runs for labels in the range `ids`, which a header or vertex file declares."""
    packed = _pack_input(build, parts, ids.first)
    if build.vertex_list:
        return _Sorted(packed, ids.size, build.vertex_list.attributes)
    return _Sorted(packed, ids.size, {"labels": "range", "first_label": ids.first})


def _sort_numbers(build: _Build, parts: Iterable[Part[Edges]]) -> _Sorted:
    """Return sorted runs for numeric labels whose range is not known in advance.

    The edges are first sorted as they are. If the labels then turn out not to be dense, the runs
    are read back, numbered and sorted again.
    """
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
    """Do what `_sort_labels` does, but parse the `parts` in worker processes.

    If `plan` has only one reading thread, no process is started.
    """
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
    """Number the distinct labels in `parts`, and return sorted runs of the numbered edges.

    `after_read` is called once the input has been read.
    """
    numbering = _number(build, parts, build.source.size, plan, after_read)
    check_totals(build.source, numbering.tally)
    packed = replace(_pack_numbered(build, numbering), tally=numbering.tally)
    return _Sorted(packed, numbering.count, numbering.attributes)


def _pack_input(build: _Build, parts: Iterable[Part[Edges]], first: int) -> Packed:
    """Write `parts` as sorted runs, subtracting `first` from each label, and check the totals."""
    job, source, plan, _, _ = build
    local = source.file_infos is None
    packed = pack(job, "runs", parts, plan, first=first, size=source.size, unit="B", local=local)
    check_totals(source, packed.tally)
    return packed


def _plan_for_threads(build: _Build) -> RankPlan:
    """Return the memory plan for numbering labels when no worker processes are used."""
    source = build.source
    task_bytes = source.reader_bytes - source.library_bytes + step_bytes(source)
    memory = build.job.budget.without(source.library_bytes)
    plan = plan_ranks(memory, task_bytes, _part_bytes(build))
    return plan._replace(read_threads=1) if source.holds_gil else plan


def _plan_for_workers(build: _Build) -> RankPlan | None:
    """Return the memory plan for parsing in worker processes.

    Return None if workers would not be faster, cannot be used, or do not fit in the budget.
    """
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
    """Return the size of a part in bytes. A resumed job gets the same size as before.

    Parts are small for text labels that are read on this machine. Each thread keeps its dictionary
    of labels from part to part, so small parts cost nothing extra, and they leave more memory for
    the dictionaries.
    """
    job, source, plan, _, _ = build
    is_small = source.text_labels and not job.executor.remote
    size = min(plan.part_bytes, budget.TEXT_PART_BYTES) if is_small else plan.part_bytes
    return job.once("part-bytes", lambda: size)


def _has_shards(job: Job, source: Source) -> bool:
    """Return whether each compressed file should be one task, and not be unpacked by this thread.

    It should on a cluster, or if the files are many and even enough to keep all threads busy: no
    file is over half of one thread's share.
    """
    sizes = [file_info.size for file_info in (source.file_infos or {}).values()]
    even = len(sizes) > 1 and 2 * job.budget.threads * max(sizes) <= sum(sizes)
    return bool(sizes) and (job.executor.remote or even)


def _is_dense(read: Packed, plan: SortPlan) -> bool:
    """Return whether the labels in `read` are close enough together to need no numbering."""
    least = min((run.first >> 32 for run in read.runs), default=0)
    most = max((run.last >> 32 for run in read.runs), default=0)
    return not read.wide and plan.is_dense(most - least, read.edges)
