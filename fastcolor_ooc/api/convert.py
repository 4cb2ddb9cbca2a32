"""`convert`: edge files, or batches of edges, to a store."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

from converters.source import ReadOptions, Source, TextLabelError
from fastcolor_ooc import __version__, machine, scratch
from fastcolor_ooc.api.start import (
    Batches,
    Inputs,
    PathLike,
    Size,
    as_paths,
    split_inputs,
    start_job,
)
from fastcolor_ooc.errors import CheckError, InputError
from fastcolor_ooc.files import LocalPath, Location, is_url, locate
from fastcolor_ooc.job import SHARE_STORE, Job
from fastcolor_ooc.spill import DamagedScratch
from fastcolor_ooc.store.graph import Store, finish_graph, is_store, read_group
from fastcolor_ooc.store.labels import label_arrays
from fastcolor_ooc.store.staging import Staging, holds_store, stage

Opener = Callable[[ReadOptions], Source]


@dataclass(frozen=True)
class ConvertResult:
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


def convert(
    inputs: Inputs,
    store: PathLike,
    *,
    format: str | None = None,
    labels: str = "auto",
    names: PathLike | Sequence[PathLike] = (),
    columns: str | Sequence[str | int] | None = None,
    delimiter: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    skip_bad_lines: bool = False,
    force: bool = False,
    memory: Size | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    scheduler: Any = None,
    quiet: bool = True,
) -> ConvertResult:
    """Sort the edges of `inputs` into a new store.

    `inputs` is a path, several, or an iterable of `(sources, targets)` arrays. The options are
    those of the command.
    """
    options = read_options(
        format, labels, names, columns, delimiter, header, encoding, skip_bad_lines
    )
    paths, batches = split_inputs(inputs)
    places = [*paths, *options.names, store, scratch]
    with start_job(places, memory=memory, threads=threads, quiet=quiet, scheduler=scheduler) as job:
        target = locate(store)
        target = LocalPath(target.identity) if isinstance(target, LocalPath) else target
        made = convert_into(job, paths, batches, options, target, scratch, force)
        return describe(job, target, str(locate(store)), made)


def describe(job: Job, target: Location, name: str, made: bool) -> ConvertResult:
    facts = Store.open(target).attributes
    counts = ("vertices", "edges", "self_loops", "duplicates", "lines", "skipped_lines")
    return ConvertResult(
        name,
        **{key: facts[key] for key in (*counts, "bad_lines")},
        detected=tuple(facts["detected"]),
        up_to_date=not made,
        seconds=job.progress.elapsed(),
        peak_memory_bytes=machine.peak_memory(),
    )


def read_options(
    format: str | None,
    labels: str,
    names: PathLike | Sequence[PathLike],
    columns: str | Sequence[str | int] | None,
    delimiter: str | None,
    header: bool | None,
    encoding: str | None,
    skip_bad_lines: bool,
) -> ReadOptions:
    files = as_paths(names)
    pair = None
    if columns is not None:
        listed = isinstance(columns, Iterable) and not isinstance(columns, str)
        chosen = [str(c).strip() for c in (columns if listed else str(columns).split(","))]
        if len(chosen) != 2:
            raise InputError(f"--columns {columns!r} must name two columns, such as src,dst or 1,3")
        pair = chosen[0], chosen[1]
    return ReadOptions(format, labels, files, pair, delimiter, header, encoding, skip_bad_lines)


def _open(paths: list[str], batches: Batches, options: ReadOptions) -> Source:
    # Imported late, like `build`, so that `run` on a store does without the readers.
    from converters.inputs import array_source, open_source

    for path in paths:
        if path != "-" and is_store(location := locate(path)):
            raise InputError(f"{location} is a store; give edge files, or one store to 'run'")
    return open_source(paths, options) if paths else array_source(batches, options)


def recipe(source: Source, options: ReadOptions) -> dict[str, Any] | None:
    """What a store is made from, as it is recorded there. None if that cannot be known."""
    if source.stamps is None:
        return None
    sources = [{"path": path, **stamp._asdict()} for path, stamp in source.stamps.items()]
    settings = asdict(options) | {"names": [locate(name).identity for name in options.names]}
    return dict(json.loads(json.dumps({"sources": sources, "settings": settings})))


def convert_into(
    job: Job,
    paths: list[str],
    batches: Batches,
    options: ReadOptions,
    target: Location,
    place: PathLike | None,
    force: bool = False,
    temporary: bool = False,
) -> bool:
    """Whether there was anything to do. `place` is the user's choice for scratch.

    A `temporary` store that was made from other input is simply dropped.
    """
    if force and not isinstance(target, LocalPath):
        raise InputError(f"--force cannot replace {target} in one step; convert to a new URL")
    opener = partial(_open, paths, batches)
    source = opener(options)
    made_from = recipe(source, options)
    parent = scratch.scratch_parent(place, target, shared=job.executor.remote)
    if temporary and (target / "zarr.json").exists() and not _is_current(target, made_from):
        target.remove()
    needed = _is_needed(target, made_from, force)
    if needed:
        with (
            stage(target, resumable=bool(made_from)) as staging,
            scratch.claim(parent, target, "sort", resumable=bool(made_from)) as folder,
        ):
            scratch.sweep(parent, target, spare="run")
            needed = _is_needed(target, made_from, force)  # another job may have been quicker
            if needed:
                for line in source.description:
                    job.progress.say(line)
                job.resumable(
                    folder,
                    made_from and ["convert", made_from],
                    lambda: _fill(job, source, opener, options, staging),
                )
                with job.progress.phase("sync"):
                    staging.publish()
    # The checkpoint of a run is good for as long as its store stands.
    scratch.sweep(parent, target, spare=None if needed else "run")
    return needed


def _is_needed(target: Location, made_from: dict[str, Any] | None, force: bool) -> bool:
    if not holds_store(target):
        return True
    if force:
        for source in made_from["sources"] if made_from else ():
            if source["path"].startswith(f"{target.identity}/"):
                raise InputError(f"{source['path']} lies inside the store to replace; move it out")
        return True
    if _is_current(target, made_from):
        return False
    with suppress(CheckError):
        read_group(target)  # says so if the format is newer
    raise InputError(
        f"{target} exists, and was not made from these inputs and settings as they are now; "
        + ("use --force to replace it" if isinstance(target, LocalPath) else "convert to a new URL")
    )


def _is_current(target: Location, made_from: dict[str, Any] | None) -> bool:
    with suppress(CheckError, InputError):
        recorded = Store.open(target).attributes
        return made_from is not None and all(recorded.get(k) == v for k, v in made_from.items())
    return False


def _fill(job: Job, source: Source, opener: Opener, options: ReadOptions, staging: Staging) -> None:
    from converters.build import build

    made_from = recipe(source, options)
    if job.journal.recall("text-labels"):
        source = opener(replace(options, labels="text"))
    staging.begin(job)
    on_disk = [LocalPath(path) for path in source.stamps or () if not is_url(path)]
    job.executor.require(on_disk, "put the inputs where all workers reach them")
    job.executor.require([staging.token], SHARE_STORE)
    try:
        size, attributes = build(job, source, staging.folder)
    except TextLabelError:
        if made_from is None or source.text_labels:
            raise
        job.progress.say("a label is not a number, so all are text; reading again")
        job.restart()
        job.journal.record("text-labels", True)
        return _fill(job, source, opener, options, staging)
    if made_from and recipe(opener(options), options) != made_from:
        raise InputError("the input changed while it was read; convert again when it is complete")
    facts = {
        "created_by": f"fastcolor-ooc {__version__}",
        "detected": source.description,
    }
    attributes |= facts | (made_from or {"sources": [], "settings": None})
    # A pipe whose writer failed looks just like an empty graph.
    if made_from is None and not size.vertices and (staging.target / "zarr.json").exists():
        raise InputError(
            f"the input is empty, so {staging.target} is kept; check what made the input, or "
            "delete the store first"
        )
    finish_graph(staging.folder, size, attributes)
    if job.resumed and isinstance(staging.folder, LocalPath):
        try:  # what was written before a power cut may be torn
            store = Store.open(staging.folder)
            for array in (store.indptr, store.indices, *label_arrays(store)):
                array.check()
        except CheckError:
            raise DamagedScratch(staging.folder) from None
