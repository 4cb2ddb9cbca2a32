"""`verify`: check a store, its coloring and its lower bound."""

from dataclasses import dataclass, replace
from typing import Any

from fastcolor_ooc.api.start import PathLike, Size, check_time_limit, start_job
from fastcolor_ooc.base import machine
from fastcolor_ooc.base.budget.run import plan_run
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import reading
from fastcolor_ooc.store.labels import LabelReader, label_arrays
from fastcolor_ooc.store.result import load_result
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import check, prove_again


@dataclass(frozen=True)
class VerifyResult:
    """The fields from `proper` to `optimal` are None for a sound store that has no coloring yet."""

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


def verify(
    store: PathLike,
    *,
    time_limit: float = 60,
    memory: Size | None = None,
    threads: int | None = None,
    scheduler: Any = None,
    quiet: bool = True,
) -> VerifyResult:
    """Read every array and check every edge. Anything false raises `CheckError`.

    `time_limit` is for proving a subgraph witness again.
    """
    seconds = check_time_limit(time_limit)
    with (
        start_job([store], memory=memory, threads=threads, quiet=quiet, scheduler=scheduler) as job,
        reading(locate(store)) as opened,
    ):
        plan = plan_run(job.budget, opened.size, opened.chunk_bytes)
        scanner = Scanner(job, opened, plan)
        opened.check_data()
        with job.progress.phase("labels"):
            labels = LabelReader.open(opened)
            for _ in labels.batches():
                pass
            for array in label_arrays(labels):
                array.check()
        saved = load_result(opened)
        check(scanner, saved and saved.coloring, saved and saved.witness, structure=True)
        result = VerifyResult(opened.size.vertices, opened.size.entries // 2)
        if saved:
            total, witness = saved.coloring.total, saved.witness
            sure = witness.kind == "clique" or prove_again(
                scanner, plan, job.progress, witness, total, seconds
            )
            result = replace(
                result,
                proper=True,
                colors=total,
                lower_bound=witness.bound,
                lower_bound_confirmed=sure,
                witness=witness.kind,
                optimal=sure and total == witness.bound,
            )
        return replace(
            result, seconds=job.progress.elapsed(), peak_memory_bytes=machine.peak_memory()
        )
