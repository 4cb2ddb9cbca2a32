"""`convert --preview`: how the input would be read, from its start alone. Nothing is written."""

from dataclasses import dataclass, replace
from itertools import islice

from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build.conversion import Input
from fastcolor_ooc.converters.source import FOUND_TEXT, Source, Tally, TextLabelError
from fastcolor_ooc.runtime.job import Job

_FILES = 100  # listed in each folder or archive
_EDGES = 10
_BATCHES = 8  # looked through for them; a file may list many vertices first
_PART_BYTES = 1 << 16

Edge = tuple[int | str, int | str]


@dataclass(frozen=True)
class PreviewResult:
    edge_files: tuple[str, ...]
    vertex_files: tuple[str, ...]
    left_out: tuple[str, ...]
    complete: bool  # false if only the start of a large folder or archive was listed
    detected: tuple[str, ...]
    first_edges: tuple[Edge, ...]


def preview_input(job: Job, given: Input) -> PreviewResult:
    from fastcolor_ooc.converters.build.inputs import open_source

    if not given.paths:
        arrays = given.open(job.budget)
        return PreviewResult((), (), (), True, tuple(arrays.description), _first_edges(job, arrays))
    source = open_source(given.paths, given.options, job.budget, _FILES)
    try:
        edges = _first_edges(job, source)
    except TextLabelError:
        if source.stamps is None or source.text_labels:
            raise
        return preview_input(job, given._replace(options=replace(given.options, labels=FOUND_TEXT)))
    return PreviewResult(
        (*(str(store.location) for store in source.stores), *source.edge_files),
        tuple(source.vertex_files),
        tuple(source.left_out),
        source.complete,
        tuple(line for line in source.description if not line.startswith("left out: ")),
        edges,
    )


def _first_edges(job: Job, source: Source) -> tuple[Edge, ...]:
    require_reader(job.budget.without(source.held_bytes(job.budget)), source.reader_bytes)
    parts = source.edge_parts(_PART_BYTES, True, source.ids)
    batches = (batch for part in parts for batch in part.batches(Tally()))
    edges: list[Edge] = []
    for sources, targets in islice(batches, _BATCHES):
        if source.side_offset is not None and not isinstance(targets, Text):
            targets = targets - source.side_offset
        edges += zip(_first(sources), _first(targets), strict=True)
        if len(edges) >= _EDGES:
            break
    return tuple(edges[:_EDGES])


def _first(labels: Labels) -> list[int] | list[str]:
    if isinstance(labels, Text):
        return [
            label.decode() for label in Text(labels.offsets[: _EDGES + 1], labels.data).tolist()
        ]
    return list(map(int, labels[:_EDGES]))
