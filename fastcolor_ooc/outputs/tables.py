"""A coloring, or its witness, as a table under the user's own labels.

Memory: one batch of labels and its lines, or one Parquet row group; and what `order` takes.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from functools import partial
from itertools import groupby
from pathlib import PurePosixPath
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.folder import check_folder, part_file, replacing_folder
from fastcolor_ooc.outputs.lines import write_lines
from fastcolor_ooc.outputs.order import color_of, in_color_order
from fastcolor_ooc.outputs.rows import TableRows, label_rows
from fastcolor_ooc.outputs.target import check_writable, replacing
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
FORMATS = (".parquet", *_DELIMITERS, ".sol")
_FOLDER = "/"


class Output(NamedTuple):
    """Where and how the user wants the table."""

    location: Location
    kind: str  # one of `FORMATS`, or `_FOLDER`
    by_color: bool
    escape: bool

    @classmethod
    def of(cls, path: str | os.PathLike[str], by_color: bool, escape: bool) -> "Output":
        location = locate(path)
        kind = _FOLDER if os.fspath(path).endswith("/") else format_of(location)
        return cls(location, kind, bool(by_color), bool(escape))

    def check(self, inputs: Iterable[str] = ()) -> None:
        """Refuse, before any long work, what `write_colors` could not or must not write.

        `inputs` are the identities of the files that the graph was made from.
        """
        place = self.location
        if self.kind == _FOLDER and not self.by_color:
            raise InputError(f"{place} is a folder; give -o the name of a file, or add --by-color")
        if self.kind == _FOLDER:
            return check_folder(place)
        if self.kind not in FORMATS:
            endings = f"{', '.join(FORMATS[:-1])} or {FORMATS[-1]}"
            if self.by_color:
                endings += ", or in / for a folder"
            raise InputError(f"cannot tell which format to write from {place}; end it in {endings}")
        check_writable(place)
        if place.identity in inputs:
            raise InputError(
                f"{place} is an input, and the colors would replace it; give -o a new name"
            )


class Written(NamedTuple):
    rows: int
    escaped: int  # labels that a spreadsheet would have run as formulas


def format_of(file: Location) -> str:
    return PurePosixPath(file.name).suffix.lower()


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
    """Write to an `output` that has passed its `check`."""
    release_memory()
    kind, reader = output.kind, LabelReader.open(store)
    if kind == ".sol":
        reader = LabelReader.of(store.location, {"first_label": 1}, reader.vertices)
    picked = witness.vertices if witness_only else None
    count, escaped = len(coloring.colors if picked is None else picked), 0
    job.disk_need = _likely_bytes(reader, count) * (1 + output.by_color)
    if output.by_color:
        colors, place = coloring.colors, output.location
        rows = in_color_order(
            job.budget, store, reader, colors, place, vertices=picked, parent=scratch
        )
    else:
        rows = label_rows(reader, coloring.colors, picked)
    with job.progress.phase("export", count, "rows") as advance, closing(rows):
        counted = _counted(rows, advance)
        if kind in (".parquet", _FOLDER):
            _write_parquet(output, reader, counted)
        else:
            with replacing(output.location) as file:
                if kind == ".sol":
                    _write_sol(file, counted, None if witness_only else coloring.total, witness)
                else:
                    header = ["vertex", "color", "side"] if reader.two_mode else ["vertex", "color"]
                    file.write(f"{_DELIMITERS[kind].join(header)}\n".encode())
                    escaped = write_lines(file, counted, _DELIMITERS[kind], escape=output.escape)
    return Written(count, escaped)


def _likely_bytes(reader: LabelReader, rows: int) -> int:
    text = reader.names or reader.text
    label = text.data.length / max(1, reader.vertices) if text else len(str(reader.vertices))
    return int(rows * (label + 6))


def _counted(batches: Iterable[TableRows], advance: Callable[[float], Any]) -> Iterator[TableRows]:
    for rows in batches:
        yield rows
        advance(rows.size)


def _write_parquet(output: Output, reader: LabelReader, batches: Iterable[TableRows]) -> None:
    from fastcolor_ooc.outputs.parquet import write_parquet

    write = partial(write_parquet, text=reader.gives_text, two_mode=reader.two_mode)
    if output.kind != _FOLDER:
        with replacing(output.location) as file:
            return write(file, batches, layout="by-color" if output.by_color else "plain")
    with replacing_folder(output.location) as folder:
        # Even a table without rows has a part, to tell its columns.
        for color, rows in groupby(batches, color_of) if reader.vertices else [(0, iter(()))]:
            with part_file(folder, color).create() as file:
                write(file, rows, layout="class")


def _write_sol(
    file: BinaryIO, batches: Iterable[TableRows], total: int | None, witness: Witness
) -> None:
    """Without a `total`, the rows are those of the witness."""
    if total is None:
        # DIMACS has no solution type for a subgraph, so that gets the bound's line alone.
        file.write((b"s clq %d\n" if witness.kind == "clique" else b"b %d\n") % witness.bound)
        write_lines(file, (rows._replace(colors=None) for rows in batches), " ", tag="v")
    else:
        file.write(b"s col %d\nb %d\n" % (total, witness.bound))
        from_one = (rows._replace(colors=np.array(rows.colors, np.int64) + 1) for rows in batches)
        write_lines(file, from_one, " ", tag="l")
