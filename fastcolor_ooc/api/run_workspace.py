"""Where a run works: the lock on the store, the scratch folder, and the checkpoint in it."""

from typing import Any

from fastcolor_ooc.adjust.names import saved_colors
from fastcolor_ooc.api.run_request import Previous, Request
from fastcolor_ooc.api.run_result import RunResult
from fastcolor_ooc.api.run_steps import take_steps
from fastcolor_ooc.api.start import PathLike
from fastcolor_ooc.base.budget.run import arrow_share
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.conversion import require_edges
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.readback import ExportedTable, holds_nothing, is_table
from fastcolor_ooc.outputs.tables import Output
from fastcolor_ooc.runtime.job import SHARE_STORE, Job
from fastcolor_ooc.runtime.scratch import claim, remove_stale, scratch_parent
from fastcolor_ooc.store.arrays import metadata_file
from fastcolor_ooc.store.graph import LOCK, Store


def open_previous(job: Job, previous: PathLike | None, export: Output | None) -> Previous:
    """Where the colors to keep are: in the `export` of `--stable`, unless this is the first night,
    or in `previous`. What has none is refused here, before any long work."""
    if export:
        return None if holds_nothing(export.location) else ExportedTable(export.location)
    if previous is None:
        return None
    if is_table(location := locate(previous)):
        return ExportedTable(location)
    saved_colors(old := Store.open(location))
    job.executor.require([metadata_file(location)], SHARE_STORE)
    return old


def color_store(
    job: Job, location: Location, request: Request, scratch: PathLike | None
) -> RunResult:
    """Color the user's store, and save the result in it unless it is read-only."""
    output = request.output
    sources = Store.open(location).sources  # first, so that no lock is put in what is no store
    if output:
        output.check(sources)
    parent = scratch_parent(scratch, location, shared=job.executor.remote)
    if location.is_writable():
        with (location / LOCK).lock(str(location)):
            return _run(job, Store.open(location), request, parent, location, saving=True)
    if output is None:
        raise InputError(f"{location} is read-only, so the colors would be lost; add -o FILE")
    # Jobs that only read a store may share it, so each has the scratch of its own output.
    return _run(job, Store.open(location), request, parent, output.location, saving=False)


def color_temporary_store(job: Job, location: Location, request: Request) -> RunResult:
    """Color a store that lies in this job's own scratch."""
    store = Store.open(location)
    if request.output:
        request.output.check(store.sources)
    parent = scratch_parent(None, location, shared=job.executor.remote)
    return _run(job, store, request, parent, location, saving=False)


def _run(
    job: Job, store: Store, request: Request, parent: Location, subject: Location, *, saving: bool
) -> RunResult:
    """Take the steps in a scratch folder within `parent`, which is named after `subject`."""
    require_edges(store.size, request.min_edges, str(store.location))
    reads_parquet = isinstance(request.previous, ExportedTable) and request.previous.is_parquet
    arrow = arrow_share(job.budget, store.size, store.chunk_bytes) if reads_parquet else 0
    with claim(parent, subject, "run", resumable=True) as folder, job.reserving(arrow):
        remove_stale(parent, subject)
        key = _checkpoint_key(store, request)
        return job.resumable(folder, key, lambda: take_steps(job, store, request, saving=saving))


def _checkpoint_key(store: Store, request: Request) -> list[Any] | None:
    """All that the run depends on. None if a store may have changed without our knowing."""
    old = request.previous
    if not store.trusted or (isinstance(old, Store) and not old.trusted):
        return None
    key: list[Any] = ["run", request.options, store.fingerprint()]
    if isinstance(old, ExportedTable):
        key.append(old.stamps)
    elif isinstance(old, Store):
        key.append(old.fingerprint())
        if old.location.identity != store.location.identity:  # the run replaces its own result
            key.append(saved_colors(old).array.name)
    return key
