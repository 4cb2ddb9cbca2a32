"""Turn the options that all commands share into a `Job`, and system errors into our own errors."""

import math
import numbers
import os
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

from fastcolor_ooc.base import address_space
from fastcolor_ooc.base.budget import Budget, Workers
from fastcolor_ooc.base.errors import BudgetError, InputError, ResourceError
from fastcolor_ooc.base.extras import install_command
from fastcolor_ooc.base.sizes import format_size
from fastcolor_ooc.converters.formats.objects import is_object
from fastcolor_ooc.files import is_url
from fastcolor_ooc.runtime.executor import Executor
from fastcolor_ooc.runtime.jit import watching
from fastcolor_ooc.runtime.job import DISK_FULL, Job
from fastcolor_ooc.runtime.progress import Progress

PathLike = str | os.PathLike[str]
Size = int | str
# Paths, a data frame, a graph or an iterable of arrays. Those types come from optional libraries.
Inputs = Any
_KINDS = "paths, a data frame, a graph, or pairs of (sources, targets) arrays"


def split_inputs(inputs: Inputs) -> tuple[list[str], Any]:
    """Return `(paths, ())` if `inputs` names files, or `([], edges)` if it holds edges
    in memory.
    """
    if is_object(inputs):
        return [], inputs
    if hasattr(inputs, "read") or hasattr(inputs, "columns"):
        raise InputError(f"cannot read a {type(inputs).__name__}; give {_KINDS}")
    if isinstance(inputs, str | os.PathLike):
        return [os.fspath(inputs)], ()
    wrong_kind = InputError(f"inputs must be {_KINDS}")
    if not isinstance(inputs, Iterable) and not hasattr(inputs, "__getitem__"):
        raise wrong_kind
    items: Any = iter(inputs)
    first = next(items, None)
    if not isinstance(first, str | os.PathLike):
        return [], chain([] if first is None else [first], items)
    paths = [first, *items]
    if not all(isinstance(path, str | bytes | os.PathLike) for path in paths):
        raise wrong_kind
    return list(map(os.fsdecode, paths)), ()


def check_time_limit(seconds: float) -> float:
    if not isinstance(seconds, numbers.Real) or not 0 <= float(seconds) < math.inf:
        raise InputError(f"--time-limit {seconds!r} is no time; give seconds, 0 or more")
    return float(seconds)


@contextmanager
def start_job(
    paths: list[Any],
    *,
    memory: Size | None = None,
    threads: int | None = None,
    quiet: bool = True,
    scheduler: Any = None,
) -> Iterator[Job]:
    """Provide a `Job` for the `with` block, and turn its system errors into `FastColorError`s.

    `paths` lists every path or URL that the user gave, and may contain None. If any is remote, the
    budget sets memory aside for the storage libraries.
    """
    progress = Progress(quiet)
    with _executor(scheduler, progress) as (executor, workers), watching(progress.compiling):
        asked = Budget.of(memory, threads, storage=any(map(is_url, paths)), workers=workers)
        job = Job(_within_address_space(asked), executor, progress)
        with (
            _our_errors(job),
            _blaming_ulimit(shrunk=job.budget != asked),
            job.cleanup,
            closing(job),
        ):
            yield job


@contextmanager
def _executor(scheduler: Any, progress: Progress) -> Iterator[tuple[Executor, Workers | None]]:
    if scheduler is None:
        yield Executor(), None
        return
    try:
        from fastcolor_ooc.runtime.cluster.client import Cluster
        from fastcolor_ooc.runtime.cluster.link import SchedulerConnection
    except ImportError:
        raise InputError(
            f"--scheduler needs Dask, which is not installed; run: {install_command('dask')}"
        ) from None
    with closing(SchedulerConnection(scheduler)) as link:
        yield Cluster(link), link.survey(progress.say)


def _within_address_space(budget: Budget) -> Budget:
    """Return `budget`, reduced if necessary to what `ulimit -v` or `-d` allows."""
    room = address_space.room()
    if room is None or room >= budget.total:
        return budget
    return replace(budget, total=room, explicit=False)


@contextmanager
def _blaming_ulimit(*, shrunk: bool) -> Iterator[None]:
    """Turn an error that `ulimit` caused into a `ResourceError` that says to raise the limit.

    `shrunk` tells whether the budget was reduced to fit that limit.
    """
    try:
        yield
    except Exception as error:
        if address_space.is_exhausted(error):
            raise ResourceError(f"the system refused memory; {address_space.REMEDY}") from None
        if shrunk and isinstance(error, BudgetError):
            raise ResourceError(f"{error}; but first {address_space.REMEDY}") from None
        raise


@contextmanager
def _our_errors(job: Job) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise ResourceError(
            f"the system refused memory within the budget of {format_size(job.budget.total)}; "
            "give a smaller --memory"
        ) from None
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        reason = f"{where}{error.strerror or error}"
        if error.errno in DISK_FULL:
            need = format_size(max(job.disk_need, 2**20))
            remedy = "free some space"
            if hasattr(job, "folder"):  # only such a job has scratch
                remedy += " or give --scratch another disk"
            raise ResourceError(
                f"the disk is full ({reason}); this job needs about {need}, so {remedy}"
            ) from None
        raise InputError(f"{reason}; check the path, its permissions and its disk") from None
