"""`convert`: build a store from edge files, from other stores, or from edges in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, TypedDict, Unpack, overload

from fastcolor_ooc.api.preview import PreviewResult, preview_input
from fastcolor_ooc.api.start import Inputs, PathLike, Size, split_inputs, start_job
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.conversion import Input, convert_into
from fastcolor_ooc.converters.build.options import gather
from fastcolor_ooc.converters.source import AS_WRITTEN
from fastcolor_ooc.converters.source.warning import recorded_warnings
from fastcolor_ooc.files import LocalPath, Location, locate
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store


@dataclass(frozen=True)
class ConvertResult:
    """What `convert` returns. The fields are the keys of `convert --json`."""

    store: str
    vertices: int
    edges: int
    self_loops: int
    duplicates: int
    lines: int
    skipped_lines: int
    bad_lines: int
    detected: tuple[str, ...]
    up_to_date: bool  # the store was there already, and nothing was done
    seconds: float
    peak_memory_bytes: int
    warnings: tuple[str, ...] = ()  # signs that this is not the graph that was meant
    new_edges: int = 0  # beyond those of the largest store among the inputs
    dropped_links: int = 0  # under `urls`: links with an end that is not a web page
    dropped_example: str | None = None
    urls: str = AS_WRITTEN
    records: dict[str, int] | None = None  # for web archives: the number of records of each kind
    excluded_vertices: int = 0  # that `include` and `exclude` dropped


class ConvertOptions(TypedDict, total=False):
    """The keywords that all overloads of `convert` share. The function itself has the defaults."""

    format: str | None
    labels: str
    names: PathLike | Sequence[PathLike]
    columns: str | Sequence[str | int] | None
    delimiter: str | None
    header: bool | None
    encoding: str | None
    skip_bad_lines: bool
    urls: str | None
    include: str | Sequence[str]
    exclude: str | Sequence[str]
    force: bool
    min_edges: int
    memory: Size | None
    threads: int | None
    scratch: PathLike | None
    scheduler: Any
    quiet: bool


@overload
def convert(
    inputs: Inputs,
    store: PathLike | None = None,
    *,
    preview: Literal[True],
    **options: Unpack[ConvertOptions],
) -> PreviewResult: ...
@overload
def convert(
    inputs: Inputs,
    store: PathLike,
    *,
    preview: Literal[False] = False,
    **options: Unpack[ConvertOptions],
) -> ConvertResult: ...
@overload
def convert(
    inputs: Inputs, store: PathLike, *, preview: bool, **options: Unpack[ConvertOptions]
) -> ConvertResult | PreviewResult: ...
def convert(
    inputs: Inputs,
    store: PathLike | None = None,
    *,
    format: str | None = None,
    labels: str = "auto",
    names: PathLike | Sequence[PathLike] = (),
    columns: str | Sequence[str | int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    skip_bad_lines: bool = False,
    urls: str | None = None,
    include: str | Sequence[str] = (),
    exclude: str | Sequence[str] = (),
    force: bool = False,
    preview: bool = False,
    min_edges: int = 0,
    memory: Size | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    scheduler: Any = None,
    quiet: bool = True,
) -> ConvertResult | PreviewResult:
    """Sort the edges of `inputs` into the new store `store`, and return what was read.

    `inputs` is one path or several; a data frame or any other Arrow stream; a graph or a sparse
    matrix; or an iterable of `(sources, targets)` arrays. The options are those of the command.
    With `preview`, nothing is written and no store is needed: the result shows how the inputs would
    be read.
    """
    options = gather(locals())
    given = Input(*split_inputs(inputs), options)
    if preview:
        with start_job(given.files, memory=memory, threads=threads, quiet=quiet) as job:
            return preview_input(job, given)
    if store is None:
        raise InputError("convert needs a store to make; add -o STORE (--output), or --preview")
    places = [*given.files, store, scratch]
    with start_job(places, memory=memory, threads=threads, quiet=quiet, scheduler=scheduler) as job:
        target = locate(store)
        target = LocalPath(target.identity) if isinstance(target, LocalPath) else target
        made = convert_into(job, given, target, scratch, force, min_edges=min_edges)
        result = describe(job, target, str(locate(store)), made)
        if urls == AS_WRITTEN:  # a store that is up to date may have been made without it
            recorded = recorded_warnings(Store.open(target).attributes)
            others = (warning.text for warning in recorded if warning.code != "urls-as-written")
            return replace(result, warnings=tuple(others))
    return result


def describe(job: Job, target: Location, name: str, made: bool) -> ConvertResult:
    """Return the `ConvertResult` for the store at `target`, which is shown as `name`.

    `made` is False if the store was up to date already.
    """
    facts = Store.open(target).attributes
    counts = ("vertices", "edges", "self_loops", "duplicates", "lines", "skipped_lines")
    return ConvertResult(
        name,
        **{key: facts[key] for key in (*counts, "bad_lines")},
        detected=tuple(facts["detected"]),
        up_to_date=not made,
        seconds=job.progress.elapsed(),
        peak_memory_bytes=machine.peak_memory(),
        warnings=tuple(facts.get("warnings", ())),
        new_edges=facts.get("new_edges", facts["edges"]),
        dropped_links=facts.get("dropped_links", 0),
        dropped_example=facts.get("dropped_example"),
        urls=facts.get("urls", AS_WRITTEN),
        records=facts.get("records"),
        excluded_vertices=facts.get("excluded_vertices", 0),
    )
