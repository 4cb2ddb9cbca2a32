"""`convert --preview`: how the input would be read, from its start alone. Nothing is written."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.build.conversion import Input
from fastcolor_ooc.converters.source import (
    FOUND_TEXT,
    URL_LEVELS,
    ReadOptions,
    Source,
    Tally,
    TextLabelError,
)
from fastcolor_ooc.converters.urls.step import apply_level, check_links, url_warnings
from fastcolor_ooc.extsort.labels.keys import key_at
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
    warnings: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ()  # for the likeliest pairs of columns, in the first table
    left_out_reasons: tuple[str, ...] = ()  # one for each of `left_out`


def preview_input(job: Job, given: Input) -> PreviewResult:
    with given.advising(job.budget):
        return _preview(job, given)


def _preview(job: Job, given: Input) -> PreviewResult:
    from fastcolor_ooc.converters.build.file_source import FileSource
    from fastcolor_ooc.converters.build.inputs import open_source

    if given.paths:
        source: Source = open_source(given.paths, given.options, job.budget, _FILES)
    else:
        source = given.open(job)
    if not isinstance(source, FileSource):  # arrays
        return PreviewResult(
            (), (), (), True, tuple(source.description), *_read_start(job, source, given.options)
        )
    try:
        edges, warnings = _read_start(job, source, given.options)
    except TextLabelError:
        if source.stamps is None or source.text_labels:
            raise
        return _preview(job, given._replace(options=replace(given.options, labels=FOUND_TEXT)))
    return PreviewResult(
        (*(str(store.location) for store in source.stores), *source.edge_files),
        tuple(source.vertex_files),
        tuple(source.left_out),
        source.complete,
        tuple(line for line in source.description if not line.startswith("left out: ")),
        edges,
        warnings,
        source.evidence,
        tuple(source.reasons.values()),
    )


def _read_start(
    job: Job, source: Source, options: ReadOptions
) -> tuple[tuple[Edge, ...], tuple[str, ...]]:
    """The first edges, and the warnings."""
    require_reader(job.budget.without(source.held_bytes(job.budget)), source.reader_bytes)
    parts, tally = apply_level(source, source.edge_parts(_PART_BYTES, True, source.ids)), Tally()
    batches = (batch for part in parts for batch in part.batches(tally))
    edges: list[Edge] = []
    for sources, targets in islice(batches, _BATCHES):
        if options.filters and not source.has_vertex_file:  # or the names would decide
            sources, targets = _kept(sources, targets, options)
        if source.side_offset is not None and not isinstance(targets, Text):
            targets = targets - source.side_offset
        pairs = zip(_spelled(sources), _spelled(targets), strict=True)
        if source.urls in URL_LEVELS:  # its self-loops only keep a vertex
            edges += islice(((u, v) for u, v in pairs if u != v), _EDGES)
        else:
            edges += islice(pairs, _EDGES)
        if len(edges) >= _EDGES:
            break
    check_links(source, tally)
    return tuple(edges[:_EDGES]), tuple(warning.text for warning in url_warnings(source, tally))


def _kept(sources: Labels, targets: Labels, options: ReadOptions) -> tuple[Labels, Labels]:
    """Return the edges that `--include` and `--exclude` keep."""
    from fastcolor_ooc.converters.source.patterns import are_kept

    if not (isinstance(sources, Text) and isinstance(targets, Text)):
        return sources, targets
    (rows,) = (are_kept(sources, options) & are_kept(targets, options)).nonzero()
    return sources.select(rows), targets.select(rows)


def _spelled(labels: Labels) -> Iterator[int | str]:
    if isinstance(labels, Text):
        return (key_at(labels, row).decode() for row in range(len(labels.offsets) - 1))
    return map(int, labels)
