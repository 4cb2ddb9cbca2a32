"""`convert --preview`: show how the input would be read, from its start alone, writing nothing."""

from dataclasses import dataclass, replace
from functools import partial

from fastcolor_ooc.converters.build.conversion import Input
from fastcolor_ooc.runtime.job import Job

_FILES = 100  # listed in each folder or archive, so that a huge listing causes no wait
_ROWS = 20_000  # rows to read: a fair sample that takes only a moment in any format


@dataclass(frozen=True)
class PreviewResult:
    """What `convert` returns with `preview`. The fields are the keys of its JSON."""

    edge_files: tuple[str, ...]
    vertex_files: tuple[str, ...]
    left_out: tuple[str, ...]
    complete: bool  # false if only the start of a large folder or archive was listed
    detected: tuple[str, ...]
    first_edges: tuple[tuple[int | str, int | str], ...]
    warnings: tuple[str, ...] = ()
    evidence: tuple[str, ...] = ()  # for the likeliest pairs of columns, in the first table
    left_out_reasons: tuple[str, ...] = ()  # one for each of `left_out`


def preview_input(job: Job, given: Input) -> PreviewResult:
    # Imported late, so that `run` on a store does without the readers.
    from fastcolor_ooc.converters.build.file_source import FileSource
    from fastcolor_ooc.converters.build.sample import read_sample

    with given.advising(job.budget):
        opener = partial(given.open, job, most_files=_FILES)
        sample = read_sample(opener, given.options, job.budget, _ROWS)
    source = sample.source
    is_listed = not isinstance(source, FileSource) or source.complete
    sample.is_whole &= is_listed
    result = PreviewResult(
        edge_files=(*(str(store.location) for store in source.stores), *source.edge_files),
        vertex_files=(),
        left_out=(),
        complete=is_listed,
        detected=tuple(source.description),
        first_edges=tuple(sample.shown),
        warnings=tuple(warning.text for warning in sample.warnings()),
        evidence=next((choice.evidence for choice in source.choices if choice.evidence), ()),
    )
    if not isinstance(source, FileSource):
        return result
    return replace(
        result,
        vertex_files=tuple(source.vertex_files),
        left_out=tuple(source.left_out),
        detected=tuple(source.detected),
        left_out_reasons=tuple(source.left_out.values()),
    )
