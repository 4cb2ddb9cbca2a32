"""Convert an input to a store, unless the store is already up to date.

The new store is built in a *staging* folder and then renamed into place. A checkpoint lets an
interrupted conversion resume. A store records its *provenance*: the input files and the reading
options that it was made from. It is up to date if that matches the present input.
"""

import json
import numbers
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

from fastcolor_ooc.base.budget import ARROW_LIBRARY, Budget, GraphSize
from fastcolor_ooc.base.errors import CheckError, InputError
from fastcolor_ooc.base.version import __version__
from fastcolor_ooc.converters.source import (
    FOUND_TEXT,
    URL_LEVELS,
    ReadOptions,
    Source,
    TextLabelError,
)
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.source.warning import recorded_warnings, warning_attributes
from fastcolor_ooc.files import LocalPath, Location, is_url, locate
from fastcolor_ooc.runtime import scratch
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import Store, finish_graph, read_group, watching
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.staging import (
    Staging,
    check_arrays,
    holds_store,
    is_unfinished,
    recover,
    stage,
)


class Input(NamedTuple):
    """The input of a conversion, and the options for reading it.

    The input is the files at `paths`. If `paths` is empty, it is the Python object `value`.
    """

    paths: list[str]
    value: Any
    options: ReadOptions

    @property
    def files(self) -> list[str]:
        """Return the paths of the edge inputs and of the vertex files."""
        return [*self.paths, *self.options.names]

    def open(self, job: Job, options: ReadOptions, most_files: int | None = None) -> Source:
        """Return the input as it is read with `options`. See `open_source` for `most_files`."""
        # Imported late, like `build`, so that `run` on a store does without the readers.
        from fastcolor_ooc.converters.build.inputs import object_source, open_source

        if not self.paths:
            return object_source(self.value, options, job.cleanup, job.budget)
        return open_source(self.paths, options, job.budget, most_files)

    @contextmanager
    def advising(self, budget: Budget | None) -> Iterator[None]:
        """Catch any `Refusal` in the `with` block, and raise it again with advice on options."""
        try:
            yield
        except Refusal as refusal:
            from fastcolor_ooc.converters.build.advice import advise, advise_untried

            if not self.paths:
                raise advise_untried(refusal) from None
            raise advise(refusal, self.paths, self.options, budget) from None


def provenance(source: Source, options: ReadOptions) -> dict[str, Any] | None:
    """Return the input files and reading options in the form in which a store records them.

    Return None if the input is a pipe or a Python object, whose content cannot be identified.
    """
    if source.file_infos is None:
        return None
    sources = [
        {"path": path, **file_info._asdict()} for path, file_info in source.file_infos.items()
    ]
    settings = asdict(options) | {"names": [locate(name).identity for name in options.names]}
    # Earlier releases did not record `urls`, `include` or `exclude`. They are recorded only when
    # they take effect, so that the stores of those releases still count as up to date.
    del settings["urls"]
    if source.urls in URL_LEVELS:
        settings["urls"] = source.urls
    for name in ("include", "exclude"):
        if not settings[name]:
            del settings[name]
    return dict(json.loads(json.dumps({"sources": sources, "settings": settings})))


def convert_into(
    job: Job,
    given: Input,
    target: Location,
    place: str | os.PathLike[str] | None,
    force: bool = False,
    temporary: bool = False,
    min_edges: int = 0,
) -> bool:
    """Convert the input `given` to a store at `target`, and return whether a store was built.

    Return False if `target` is already up to date. An outdated store raises `InputError`, unless
    `force` is set, which always rebuilds. A `temporary` store that is outdated or damaged is
    replaced without `force`. `place` is the scratch folder that the user chose, if any.
    """
    check_min_edges(min_edges)
    if force and not isinstance(target, LocalPath):
        raise InputError(f"--force cannot replace {target} in one step; convert to a new URL")
    recover(target)
    with given.advising(job.budget):
        source = given.open(job, given.options)
    made_from = provenance(source, given.options)
    parent = scratch.scratch_parent(place, target, shared=job.executor.remote)
    sound = temporary and _is_current(target, made_from) and _is_whole(target)
    if temporary and not sound and not is_unfinished(target):
        target.remove()
    needed = _is_needed(target, made_from, force)
    if needed:
        with (
            given.advising(job.budget),
            stage(target, resumable=bool(made_from)) as staging,
            scratch.claim(parent, target, "sort", resumable=bool(made_from)) as folder,
        ):
            scratch.remove_stale(parent, target, spare="run")
            needed = _is_needed(target, made_from, force)  # another job may have been quicker
            if needed:
                with watching(source.stores):
                    job.resumable(
                        folder,
                        made_from and ["convert", made_from],
                        lambda: _fill(job, given, source, staging, min_edges),
                    )
                with job.progress.phase("sync"):
                    staging.publish()
    if not needed:
        require_edges(Store.open(target).size, min_edges, "the input")
    # The checkpoint of a `run` command stays valid as long as its store was not rebuilt.
    scratch.remove_stale(parent, target, spare=None if needed else "run")
    return needed


def check_min_edges(least: int) -> None:
    """Raise `InputError` unless `least`, the value of `--min-edges`, is an integer of 0 or more."""
    if not isinstance(least, numbers.Integral) or int(least) < 0:
        raise InputError(f"--min-edges {least!r} is no count of edges; give 0 or more")


def require_edges(size: GraphSize, least: int, what: str) -> None:
    """Raise `InputError` if the graph has fewer than `least` edges.

    `what` names it in the error.
    """
    if (edges := size.entries // 2) < least:
        raise InputError(
            f"{what} has {edges:,} distinct edge{'s' * (edges != 1)}, fewer than --min-edges "
            f"{least}, so nothing was changed; check what made it, or lower --min-edges"
        )


def _is_needed(target: Location, made_from: dict[str, Any] | None, force: bool) -> bool:
    """Return whether a store must be built at `target`, given the input's provenance `made_from`.

    Raise `InputError` if a store is there that is outdated and may not be replaced, or if replacing
    it would delete an input file.
    """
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
        read_group(target)  # raises a better error if the store's format is too new
    raise InputError(
        f"{target} exists, and was not made from these inputs and settings as they are now; "
        + ("use --force to replace it" if isinstance(target, LocalPath) else "convert to a new URL")
    )


def _is_current(target: Location, made_from: dict[str, Any] | None) -> bool:
    """Return whether `target` is a store that records the provenance `made_from`."""
    with suppress(CheckError, InputError):
        recorded = Store.open(target).attributes
        return made_from is not None and all(recorded.get(k) == v for k, v in made_from.items())
    return False


def _build(
    job: Job, source: Source, options: ReadOptions, folder: Location
) -> tuple[GraphSize, dict[str, Any]]:
    """Write the store's arrays into `folder`, applying `--include` and `--exclude`.

    Return the graph's size and the store's attributes.
    """
    build_whole = partial(_build_whole, job, source, options)
    with job.reserving(source.held_bytes(job.budget)):
        if not options.filters:
            return build_whole(folder)
        from fastcolor_ooc.converters.build.filtering import filter_vertices
        from fastcolor_ooc.converters.build.scratch_store import build_in_scratch

        # Checking the patterns has imported pyarrow, which some readers count already.
        with job.reserving(max(0, ARROW_LIBRARY - source.library_bytes)):
            whole = build_in_scratch(job, "whole", build_whole)
            return filter_vertices(job, whole, options, folder, source.reader_bytes)


def _build_whole(
    job: Job, source: Source, options: ReadOptions, folder: Location
) -> tuple[GraphSize, dict[str, Any]]:
    """Write the arrays of the unfiltered graph into `folder`, and return its size and attributes.

    The attributes include the warnings about the input, which are thus found before any filtering.
    """
    from fastcolor_ooc.converters.build.pipeline import build
    from fastcolor_ooc.converters.build.warnings import label_warnings

    if source.stores:
        from fastcolor_ooc.converters.build.stores.join import join

        size, attributes = join(job, source, folder)
    else:
        size, attributes = build(job, source, folder)
    labels = LabelReader.of(folder, attributes, size.vertices)
    doubts = label_warnings(source, options, labels, folder)
    return size, attributes | warning_attributes(recorded_warnings(attributes) + doubts)


def _fill(job: Job, given: Input, source: Source, staging: Staging, min_edges: int) -> None:
    """Build the complete store in the `staging` folder, ready to be renamed into place.

    Start again with text labels if a label turns out not to be a number. Raise `InputError` if the
    input changed meanwhile, or has fewer than `min_edges` edges.
    """
    from fastcolor_ooc.converters.build.inputs import current_file_infos
    from fastcolor_ooc.converters.build.sample import can_restart_as_text

    made_from = provenance(source, given.options)
    if job.checkpoint.recall("text-labels"):
        source = given.open(job, replace(given.options, labels=FOUND_TEXT))
    staging.begin(job)
    on_disk = [LocalPath(path) for path in source.file_infos or () if not is_url(path)]
    job.executor.require(on_disk, "put the inputs where all workers reach them")
    job.executor.require([staging.token], SHARE_STORE)
    try:
        size, attributes = _build(job, source, given.options, staging.folder)
    except TextLabelError:
        if not can_restart_as_text(source):
            raise
        job.progress.say("a label is not a number, so all are text; reading again")
        job.restart()
        job.checkpoint.record("text-labels", True)
        return _fill(job, given, source, staging, min_edges)
    if made_from and current_file_infos(given.paths, given.options) != source.file_infos:
        raise InputError("the input changed while it was read; convert again when it is complete")
    require_edges(size, min_edges, "the input")
    attributes |= {"created_by": f"fastcolor-ooc {__version__}"}
    attributes |= made_from or {"sources": [], "settings": None}
    # A pipe whose writer failed looks just like an empty graph.
    if made_from is None and not size.vertices and metadata_file(staging.target).exists():
        raise InputError(
            f"the input is empty, so {staging.target} is kept; check what made the input, or "
            "delete the store first"
        )
    if job.resumed:
        check_arrays(staging.folder, size, attributes)
    finish_graph(staging.folder, size, attributes)


def _is_whole(folder: Location) -> bool:
    """Return whether the store in `folder` is undamaged. A power cut can leave partial writes."""
    try:
        store = Store.open(folder)
        store.check_data()
        check_arrays(folder, store.size, store.attributes)
    except CheckError:
        return False
    return True
