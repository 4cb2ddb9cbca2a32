"""`export`: write the saved coloring, or the graph itself, in a form that other programs read.

The *witness* is the set of vertices that proves the lower bound.
"""

from dataclasses import dataclass
from typing import Any, Literal

from fastcolor_ooc.api.start import PathLike, Size, start_job
from fastcolor_ooc.base.budget.run import least_working, plan_run, require_cliques, require_graph
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.base.errors import CheckError, InputError
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.class_rows import CLASS_ROWS, write_class_rows
from fastcolor_ooc.outputs.edges import write_edges
from fastcolor_ooc.outputs.folder import check_folder
from fastcolor_ooc.outputs.order import OrderScratch
from fastcolor_ooc.outputs.output import FOLDER, TABLE_ENDINGS, Output
from fastcolor_ooc.outputs.rows import VertexTable
from fastcolor_ooc.outputs.tables import Written, write_colors, write_vertices
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.scratch import scratch_parent
from fastcolor_ooc.solve.verifier import Verifier
from fastcolor_ooc.store.graph import Store, reading
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.store.result import Saved, color_bytes, load_result, may_be_stale
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import PROOF_SECONDS

Content = Literal["colors", "vertices", "edges", "class_rows"]


@dataclass(frozen=True)
class ExportResult:
    """What `export` wrote. The figures about colors are None if the store has no coloring yet."""

    output: str
    rows: int
    colors: int | None = None
    lower_bound: int | None = None
    optimal: bool | None = None
    escaped: int = 0  # labels that a spreadsheet would have run as formulas
    max_colors: int | None = None
    uncolored: int | None = None
    least_uncolored: int | None = None
    content: Content = "colors"  # what the rows are; "vertices" is the table with ids


def export(
    store: PathLike,
    output: PathLike,
    *,
    witness: bool = False,
    by_color: bool = False,
    edges: bool = False,
    ids: bool = False,
    escape: bool = True,
    memory: Size | None = None,
    threads: int | None = None,
    scratch: PathLike | None = None,
    quiet: bool = True,
) -> ExportResult:
    """Write the saved coloring to a .parquet, .csv, .tsv or DIMACS .sol file, or as CSV to "-".

    With `ids`, each row starts with the vertex's number. With `edges`, write the edges under these
    numbers instead; a .col file gets them in DIMACS form. Neither needs a coloring.

    With `witness`, write only the vertices that prove the lower bound, or the edges among them.

    With `by_color`, order the rows by color. An `output` that ends in / is then a Hive folder, and
    one that ends in .zarr gets each vertex's neighbors, for `class_rows` to read.

    Unless `escape` is false, a label in CSV or TSV that a spreadsheet would run as a formula gets
    an apostrophe in front.
    """
    with start_job([store, output, scratch], memory=memory, threads=threads, quiet=quiet) as job:
        wanted = Output.of(output, by_color, escape)
        content = _choose_content(wanted, edges=edges, ids=ids, witness=witness)
        with reading(locate(store)) as opened:
            _check_output(wanted, content, opened)
            parent = (
                None if scratch is None else scratch_parent(scratch, opened.location, shared=False)
            )
            needs_result = witness or by_color or content == "colors"
            saved = require_result(job, opened) if needs_result else _checked_result(job, opened)
            written = _Export(job, opened, saved, wanted, witness, parent).write(content)
    figures: dict[str, Any] = saved.verdict._asdict() if saved else {}
    figures.pop("witness", None)
    return ExportResult(str(wanted.location), content=content, **written._asdict(), **figures)


def _choose_content(output: Output, *, edges: bool, ids: bool, witness: bool) -> Content:
    """Return what the options and the output's name ask for. Refuse options that conflict."""
    if edges or output.kind == ".col":
        if ids or output.by_color:
            asked = "--edges" if edges else "a .col file"
            raise InputError(
                f"{asked} lists edges, and {'--ids' if ids else '--by-color'} is for vertices; "
                "export them with two commands"
            )
        if output.kind == FOLDER:
            raise InputError(f"{output.location} is a folder; give -o the name of a file")
        return "edges"
    if output.kind == ".zarr" and output.by_color:
        if ids or witness:
            raise InputError(
                f"{output.location} holds every row of the graph, with its id; leave out "
                f"{'--ids' if ids else '--witness'}, or give -o a table"
            )
        return "class_rows"
    return "vertices" if ids else "colors"


def _check_output(output: Output, content: Content, store: Store) -> None:
    if content == "class_rows":
        check_folder(output.location, CLASS_ROWS)
    elif content == "edges":
        output.check(store.sources, (*TABLE_ENDINGS, ".col"))
    elif content == "vertices":
        output.check(store.sources, TABLE_ENDINGS)
    else:
        output.check(store.sources)


@dataclass(frozen=True)
class _Export:
    """One export whose options have been checked."""

    job: Job
    store: Store
    saved: Saved | None
    output: Output
    witness_only: bool
    scratch: Location | None

    def write(self, content: Content) -> Written:
        writers = {
            "colors": self._write_colors,
            "vertices": self._write_vertices,
            "edges": self._write_edges,
            "class_rows": self._write_class_rows,
        }
        with self.job.reserving(self._witness_bytes()):
            return writers[content]()

    def _witness_bytes(self) -> int:
        """Return the memory to set aside for the saved cliques, which can have many members.

        The least budget has some room for them already, so the result never causes a refusal.
        """
        if not self.saved or self.saved.witness.cliques is None:
            return 0
        room = self.job.budget.working - least_working(self.store.size, self.store.chunk_bytes)
        return max(0, min(room, 2 * self.saved.witness.cliques.nbytes))  # with their vertices

    @property
    def _witness(self) -> Witness | None:
        """Return the witness if the export is limited to it."""
        return self.saved.witness if self.saved and self.witness_only else None

    def _write_colors(self) -> Written:
        assert self.saved
        return write_colors(
            self.job,
            self.store,
            self.saved.coloring,
            self.saved.witness,
            self.output,
            witness_only=self.witness_only,
            scratch=self.scratch,
        )

    def _write_vertices(self) -> Written:
        colors = self.saved.coloring.colors if self.saved else None
        table = VertexTable(LabelReader.open(self.store), colors, self._witness, with_ids=True)
        return write_vertices(self.job, self.store, table, self.output, self.scratch)

    def _write_edges(self) -> Written:
        verifier = _verifier(self.job, self.store)
        if not (self.store.trusted or self.saved):
            # An edge that another program stored in only one direction could get lost.
            verifier.check(None, None, structure=True)
        within = self._witness.vertices if self._witness else None
        return Written(write_edges(self.job, verifier.scanner, self.output, within))

    def _write_class_rows(self) -> Written:
        assert self.saved
        scratch = OrderScratch(self.store.location, self.output.location, self.scratch)
        write_class_rows(self.job, self.store, self.saved.coloring, scratch)
        return Written(self.store.size.vertices)


def require_result(job: Job, store: Store) -> Saved:
    """Return the saved result of the last run. Raise `InputError` if the store has none."""
    if (saved := _checked_result(job, store)) is None:
        raise InputError(f"{store.location} holds no coloring yet; use 'fastcolor-ooc run' first")
    return saved


def _checked_result(job: Job, store: Store) -> Saved | None:
    """Return the result of the last run, if any. Verify it if the graph may have changed since."""
    require_graph(job.budget, store.size, store.chunk_bytes, color_bytes(store))
    if (pointer := read_pointer(store)) is None:
        return None
    if pointer.capped and pointer.capped.current:
        require_cliques(job.budget, store.size, store.chunk_bytes, pointer.capped.members)
    if may_be_stale(store):
        _check_again(job, store)
    return load_result(store)


def _verifier(job: Job, store: Store) -> Verifier:
    plan = plan_run(job.budget, store.size, store.chunk_bytes)
    return Verifier(store, Scanner(job, store, plan), plan, job.progress, PROOF_SECONDS)


def _check_again(job: Job, store: Store) -> None:
    verifier = _verifier(job, store)
    checked = verifier.check_store()
    if checked and not verifier.confirms(checked.witness, checked.full_colors):
        raise CheckError(
            f"{store.location}: the graph may have changed, and its lower bound could not be "
            "proved again; allow more --memory, or run again"
        )
