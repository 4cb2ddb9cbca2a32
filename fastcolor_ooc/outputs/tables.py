"""Export a coloring as a table with the user's own labels, or as a DIMACS solution.

The export can be limited to the *witness*: the vertices that prove the lower bound. Memory: what
the modules `writer` and `order` take.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import groupby
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.folder import replacing_folder
from fastcolor_ooc.outputs.hive import CLASS_MARK, HIVE, SUCCESS, part_file
from fastcolor_ooc.outputs.lines import write_lines
from fastcolor_ooc.outputs.order import OrderScratch, color_of, in_color_order
from fastcolor_ooc.outputs.output import FOLDER, Output
from fastcolor_ooc.outputs.rows import TableRows, VertexTable
from fastcolor_ooc.outputs.target import replacing
from fastcolor_ooc.outputs.writer import write_table
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader


class Written(NamedTuple):
    rows: int
    escaped: int = 0  # labels that a spreadsheet would have run as formulas


def write_colors(
    job: Job,
    store: Store,
    coloring: Coloring,
    witness: Witness,
    output: Output,
    *,
    witness_only: bool = False,
    scratch: Location | None = None,
) -> Written:
    """Write the colors to `output`, and return the counts of rows and of escaped labels.

    `output.check()` must have passed. With `witness_only`, only the witness's vertices are listed.
    """
    if output.kind != ".sol":
        table = VertexTable(
            LabelReader.open(store), coloring.colors, witness if witness_only else None
        )
        return write_vertices(job, store, table, output, scratch)
    from_one = LabelReader.of(store.location, {"first_label": 1}, store.size.vertices)
    table = VertexTable(from_one, coloring.colors, witness if witness_only else None)
    if table.has_uncolored():
        raise InputError(
            f"--max-colors left some vertices uncolored, which {output.location} cannot express as "
            "a DIMACS solution; give -o a .parquet, .csv or .tsv file"
        )
    with _reading(job, store, table, output, scratch) as rows, replacing(output.location) as file:
        _write_sol(file, rows, None if witness_only else coloring.total, witness)
    return Written(table.size)


def write_vertices(
    job: Job, store: Store, table: VertexTable, output: Output, scratch: Location | None
) -> Written:
    """Write `table` as one file or as a Hive folder."""
    with _reading(job, store, table, output, scratch) as rows:
        if output.kind == FOLDER:
            _write_folder(output.location, table, rows)
            return Written(table.size)
        batches = map(TableRows.by_name, rows)
        escaped = write_table(
            output.location,
            table.columns(),
            batches,
            escape=output.escape,
            by_color=output.by_color,
        )
    return Written(table.size, escaped)


@contextmanager
def _reading(
    job: Job, store: Store, table: VertexTable, output: Output, scratch: Location | None
) -> Iterator[Iterator[TableRows]]:
    """Provide an iterator over the rows of `table`, sorted by color if `output` asks for that.

    The progress display advances as the rows are consumed.
    """
    release_memory()
    job.disk_need = _likely_bytes(table.reader, table.size) * (1 + output.by_color)
    place = OrderScratch(store.location, output.location, scratch)
    rows = in_color_order(job.budget, table, place) if output.by_color else table.batches()
    with job.progress.phase("export", table.size, "rows") as advance, closing(rows):
        yield _counted(rows, advance)


def _likely_bytes(reader: LabelReader, rows: int) -> int:
    """Estimate the size of the export, allowing 6 bytes a row for the color and delimiters."""
    text = reader.names or reader.text
    label = text.data.length / max(1, reader.vertices) if text else len(str(reader.vertices))
    return int(rows * (label + 6))


def _counted(batches: Iterable[TableRows], advance: Callable[[float], Any]) -> Iterator[TableRows]:
    for rows in batches:
        yield rows
        advance(rows.size)


def _write_folder(location: Location, table: VertexTable, batches: Iterable[TableRows]) -> None:
    from fastcolor_ooc.outputs.parquet import write_parquet

    # pyarrow refuses a column that a folder's name gives too.
    columns = [column for column in table.columns() if column.name != "color"]
    with replacing_folder(location, HIVE) as folder:
        # Even a table without rows has a part, to tell its columns.
        for color, rows in groupby(batches, color_of) if table.size else [(0, iter(()))]:
            with part_file(folder, color).create() as file:
                write_parquet(file, columns, map(TableRows.by_name, rows), mark=CLASS_MARK)
        (folder / SUCCESS).write(durable=True)


def _write_sol(
    file: BinaryIO, batches: Iterable[TableRows], total: int | None, witness: Witness
) -> None:
    """Write a DIMACS solution: a coloring with `total` colors, or only the witness's vertices if
    `total` is None.
    """
    if total is None:
        # DIMACS has no solution type for a subgraph, so that gets the bound's line alone.
        file.write((b"s clq %d\n" if witness.kind == "clique" else b"b %d\n") % witness.bound)
        write_lines(file, ([rows.labels] for rows in batches), " ", tag="v")
    else:
        file.write(b"s col %d\nb %d\n" % (total, witness.bound))
        from_one = ([rows.labels, np.array(rows.colors, np.int64) + 1] for rows in batches)
        write_lines(file, from_one, " ", tag="l")
