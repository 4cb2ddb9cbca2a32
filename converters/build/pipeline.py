"""A source of edges becomes the arrays of a store."""

from typing import Any

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.sort import SortPlan, plan_sort
from fastcolor_ooc.converters.build.csr import write_csr
from fastcolor_ooc.converters.build.pack import Packed, pack
from fastcolor_ooc.converters.build.warnings import find_warnings
from fastcolor_ooc.converters.source import Source
from fastcolor_ooc.extsort.edges.merge import merge
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.job import Job


def build(job: Job, source: Source, staging: Location) -> tuple[GraphSize, dict[str, Any]]:
    """Write every array into `staging`. Returns the graph's size and the store's attributes."""
    plan = plan_sort(job.budget, source.reader_bytes)
    job.disk_need = source.size or 0
    ids, vertex_list = source.ids, None
    labels: dict[str, Any] = {"labels": "range", "first_label": ids.first if ids else 0}
    if source.has_vertex_file:
        from fastcolor_ooc.converters.build.labels.vertices import read_vertex_file

        vertex_list = read_vertex_file(job, source, staging)
        ids, labels = vertex_list.ids, vertex_list.attributes

    whole_files = job.once("whole-files", lambda: _has_shards(job, source))
    parts = source.edge_parts(plan.part_bytes, whole_files, ids)
    declared, read = ids.size if ids else None, None
    if ids or not (source.text_labels or vertex_list):
        first, local = ids.first if ids else 0, source.stamps is None
        read = pack(job, "runs", parts, plan, first=first, size=source.size, unit="B", local=local)
        source.check(read.tally)

    if read and (ids or _is_dense(read, plan)):
        packed = read
    else:
        from fastcolor_ooc.converters.build.labels.numbering import number_labels

        numbering = number_labels(
            job,
            read.parts() if read else parts,
            text=source.text_labels,
            size=sum(part.size for part in read.parts()) if read else source.size,
            reader_bytes=source.reader_bytes,
            staging=staging,
            vertex_list=vertex_list,
            unknown=source.unknown_vertex,
        )
        if read:
            job.checkpoint.discard(job.folder / "runs")
        else:
            source.check(numbering.tally)
        declared, labels = numbering.count, numbering.attributes
        edges = sum(part.size for part in numbering.parts)
        packed = pack(job, "numbered", numbering.parts, plan, first=0, size=edges, unit="edges")
        if not read:
            read = Packed(tally=numbering.tally, edges=packed.edges, loops=packed.loops)

    loops = read.loops - read.tally.lone
    warnings = job.once("warnings", lambda: find_warnings(source, packed, plan, loops))
    pieces = merge(job, packed.runs, plan)
    size, found = write_csr(job, pieces, declared, staging, source.reader_bytes)
    counts = {
        "self_loops": loops,
        "duplicates": read.edges - read.loops - size.entries // 2,
        "lines": read.tally.lines,
        "skipped_lines": read.tally.skipped,
        "bad_lines": read.tally.bad + (vertex_list.bad_lines if vertex_list else 0),
        "warnings": warnings,
    }
    return size, {"names": False, "side_offset": source.side_offset} | (found or labels) | counts


def _has_shards(job: Job, source: Source) -> bool:
    """Whether to give each compressed file to a task, rather than unpack them here in turn."""
    sizes = [stamp.size for stamp in (source.stamps or {}).values()]
    even = len(sizes) > 1 and 2 * job.budget.threads * max(sizes) <= sum(sizes)
    return bool(sizes) and (job.executor.remote or even)


def _is_dense(read: Packed, plan: SortPlan) -> bool:
    """Whether a bitmap of the ids fits, and costs no more than the edges do."""
    least = min((run.first >> 32 for run in read.runs), default=0)
    most = max((run.last >> 32 for run in read.runs), default=0)
    return not read.wide and most - least <= min(plan.id_span, max(2**25, 64 * read.edges))
