"""Set up what a run needs: the lock on the store, a scratch folder, and the checkpoint in it."""

from typing import Any

from fastcolor_ooc.adjust.sources import StoredColors
from fastcolor_ooc.api.run_request import Request
from fastcolor_ooc.api.run_result import RunResult
from fastcolor_ooc.api.run_steps import take_steps
from fastcolor_ooc.api.start import PathLike
from fastcolor_ooc.base.budget.run import arrow_share
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.conversion import require_edges
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.readback import ColorTable
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.scratch import claim, remove_stale, scratch_parent
from fastcolor_ooc.store.graph import LOCK, Store, watching


def color_store(
    job: Job, location: Location, request: Request, scratch: PathLike | None
) -> RunResult:
    """Color the user's store, and save the result in it unless it is read-only."""
    output = request.output
    sources = Store.open(location).sources  # first, so that no lock is put in what is no store
    request.check_outputs([*sources, location.identity])
    parent = scratch_parent(scratch, location, shared=job.executor.remote)
    if location.is_writable():
        with (location / LOCK).lock(str(location)):
            return _run(job, Store.open(location), request, parent, location, saving=True)
    if output is None:
        raise InputError(f"{location} is read-only, so the colors would be lost; add -o FILE")
    # Jobs that only read a store may share it, so each has the scratch of its own output.
    subject = output.scratch_subject([str(location)])
    return _run(job, Store.open(location), request, parent, subject, saving=False)


def color_temporary_store(job: Job, location: Location, request: Request) -> RunResult:
    """Color a store that lies in this job's own scratch."""
    store = Store.open(location)
    request.check_outputs(store.sources)
    parent = scratch_parent(None, location, shared=job.executor.remote)
    return _run(job, store, request, parent, location, saving=False)


def _run(
    job: Job, store: Store, request: Request, parent: Location, subject: Location, *, saving: bool
) -> RunResult:
    """Color `store` and return the result, in a scratch folder in `parent` named after
    `subject`.
    """
    require_edges(store.size, request.min_edges, str(store.location))
    reads_parquet = any(isinstance(old, ColorTable) and old.is_parquet for old in request.sources)
    arrow = arrow_share(job.budget, store.size, store.chunk_bytes) if reads_parquet else 0
    old_stores = [old.store for old in request.sources if isinstance(old, StoredColors)]
    with (
        watching([store, *old_stores]),
        claim(parent, subject, "run", resumable=True) as folder,
        job.reserving(arrow),
    ):
        remove_stale(parent, subject)
        key = _checkpoint_key(store, request)
        return job.resumable(folder, key, lambda: take_steps(job, store, request, saving=saving))


def _checkpoint_key(store: Store, request: Request) -> list[Any] | None:
    """Return a list of everything that the run depends on, which a checkpoint must match.

    Return None, to rule out resuming, if a store has no checksums that would reveal a change.
    """
    old_stores = [old.store for old in request.sources if isinstance(old, StoredColors)]
    if not all(each.trusted for each in (store, *old_stores)):
        return None
    key: list[Any] = ["run", request.options, bool(request.changes), store.fingerprint()]
    for old in request.sources:
        if isinstance(old, ColorTable):
            key.append(old.file_infos)
        else:
            key.append(old.store.fingerprint())
            if old.location.identity != store.location.identity:  # a run replaces its own result
                key.append(old.saved().array.name)
    return key
