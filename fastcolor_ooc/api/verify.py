"""`verify`: check a store, its coloring and its lower bound."""

from dataclasses import dataclass, replace
from typing import Any

from fastcolor_ooc.api.start import PathLike, Size, check_time_limit, start_job
from fastcolor_ooc.api.verify_table import check_table, open_table
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store, reading
from fastcolor_ooc.store.labels import LabelReader, label_arrays
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import prove_again


@dataclass(frozen=True)
class VerifyResult:
    """What `verify` found.

    The fields from `proper` to `optimal` are None if the store has no coloring yet.
    """

    vertices: int
    edges: int
    proper: bool | None = None
    colors: int | None = None
    lower_bound: int | None = None
    lower_bound_confirmed: bool | None = None  # false if time ran out
    witness: str | None = None
    optimal: bool | None = None
    seconds: float = 0.0
    peak_memory_bytes: int = 0
    max_colors: int | None = None  # this and the next two are None unless the last run had a cap
    uncolored: int | None = None  # with a table of `colors`: the vertices that it leaves null
    least_uncolored: int | None = None
    table_colors: int | None = None  # with a table of `colors`: how many it uses


def verify(
    store: PathLike,
    *,
    colors: PathLike | None = None,
    time_limit: float = 60,
    memory: Size | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    scheduler: Any = None,
    quiet: bool = True,
) -> VerifyResult:
    """Check every array of `store`, its coloring and its lower bound, and return the findings.

    Raise `CheckError` if anything is wrong. `colors` names a table of vertices and colors, from any
    program, to check as well. `time_limit` is the seconds allowed for proving the lower bound
    again, if its witness is a subgraph and not a clique.
    """
    seconds = check_time_limit(time_limit)
    places = [store, colors, scratch]
    with (
        start_job(places, memory=memory, threads=threads, quiet=quiet, scheduler=scheduler) as job,
        reading(locate(store)) as opened,
    ):
        table = None if colors is None else open_table(locate(colors))
        result = _check_store(job, opened, seconds)
        if table:
            counts = check_table(job, opened, table, scratch)
            result = replace(
                result, proper=True, table_colors=counts.colors, uncolored=counts.uncolored
            )
        return replace(
            result, seconds=job.progress.elapsed(), peak_memory_bytes=machine.peak_memory()
        )


def _check_store(job: Job, opened: Store, seconds: float) -> VerifyResult:
    """Check the arrays and the saved result, with `seconds` for proving a subgraph again."""
    plan = plan_run(job.budget, opened.size, opened.chunk_bytes)
    scanner = Scanner(job, opened, plan)
    opened.check_data()
    with job.progress.phase("labels"):
        labels = LabelReader.open(opened)
        for _ in labels.batches():
            pass
        for array in label_arrays(labels):
            array.check()
    result = VerifyResult(opened.size.vertices, opened.size.entries // 2)
    checked = Verifier(opened, scanner, plan, job.progress, seconds).check_store()
    if checked is None:
        return result
    verdict, witness, colors = checked
    sure = witness.kind == "clique" or prove_again(
        scanner, plan, job.progress, witness, colors, seconds
    )
    if not sure and not verdict.uncolored:
        verdict = verdict._replace(optimal=False)
    return replace(result, proper=True, lower_bound_confirmed=sure, **verdict._asdict())
