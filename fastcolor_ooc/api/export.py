"""`export`: the saved coloring as a table."""

from dataclasses import dataclass

from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base.budget.run import plan_run, require_graph
from fastcolor_ooc.base.errors import CheckError, InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.output import Output
from fastcolor_ooc.outputs.tables import write_colors
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import Saved, color_bytes, load_result, may_be_stale
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import PROOF_SECONDS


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
    by_color: bool = False,
    escape: bool = True,
    memory: Size | None = None,
    threads: int | None = None,
    quiet: bool = True,
) -> ExportResult:
    """Write the saved coloring to a .parquet, .csv, .tsv or DIMACS .sol file.

    With `witness`, write only the vertices that prove the lower bound. With `by_color`, order the
    rows by color; an `output` that ends in / is then a Hive folder. Unless `escape` is false,
    a label in CSV or TSV that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    with start_job([store, output], memory=memory, threads=threads, quiet=quiet) as job:
        wanted = Output.of(output, by_color, escape)
        opened = Store.open(locate(store))
        wanted.check(opened.sources)
        coloring, proof, _ = require_result(job, opened)
        rows, escaped = write_colors(job, opened, coloring, proof, wanted, witness_only=witness)
    optimal = coloring.total == proof.bound
    return ExportResult(str(wanted.location), rows, coloring.total, proof.bound, optimal, escaped)


def require_result(job: Job, store: Store) -> Saved:
    """The saved result, if there is one, the budget has room for it, and it fits the graph."""
    require_graph(job.budget, store.size, store.chunk_bytes, color_bytes(store))
    if (saved := load_result(store)) is None:
        raise InputError(f"{store.location} holds no coloring yet; use 'fastcolor-ooc run' first")
    if may_be_stale(store):
        _check_again(job, store, saved)
    return saved


def _check_again(job: Job, store: Store, saved: Saved) -> None:
    plan = plan_run(job.budget, store.size, store.chunk_bytes)
    scanner = Scanner(job, store, plan)
    verifier = Verifier(store, scanner, plan, job.progress, PROOF_SECONDS)
    verifier.check(saved.coloring, saved.witness, structure=True)
    if not verifier.confirms(saved.witness, saved.coloring.total):
        raise CheckError(
            f"{store.location}: the graph may have changed, and its lower bound could not be "
            "proved again; allow more --memory, or run again"
        )
