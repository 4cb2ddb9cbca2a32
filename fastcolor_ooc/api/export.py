"""`export`: the saved coloring as a table."""

from dataclasses import dataclass

from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.tables import check_target, write_colors
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import Saved, color_bytes, load_result


@dataclass(frozen=True)
class ExportResult:
    output: str
    rows: int
    colors: int
    lower_bound: int
    optimal: bool
    escaped: int  # labels that a spreadsheet would have run as formulas


def export(
    store: PathLike,
    output: PathLike,
    *,
    witness: bool = False,
    escape: bool = True,
    memory: Size | None = None,
    threads: int | None = None,
    quiet: bool = True,
) -> ExportResult:
    """Write the saved coloring to a .parquet, .csv, .tsv or DIMACS .sol file.

    With `witness`, write only the vertices that prove the lower bound. Unless `escape` is false,
    a label in CSV or TSV that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    with start_job([store, output], memory=memory, threads=threads, quiet=quiet) as job:
        file = locate(output)
        opened = Store.open(locate(store))
        check_target(file, opened.sources)
        coloring, proof, _ = require_result(job, opened)
        rows, escaped = write_colors(
            job, opened, coloring, proof, file, witness_only=witness, escape=escape
        )
    optimal = coloring.total == proof.bound
    return ExportResult(str(file), rows, coloring.total, proof.bound, optimal, escaped)


def require_result(job: Job, store: Store) -> Saved:
    """The saved result, if there is one and the budget has room for it."""
    budget.require_graph(job.budget, store.size, store.chunk_bytes, color_bytes(store))
    if (saved := load_result(store)) is None:
        raise InputError(f"{store.location} holds no coloring yet; use 'fastcolor-ooc run' first")
    return saved
