"""A coloring, or its witness, as a table under the user's own labels.

Memory: one batch of labels and its lines, or one Parquet row group.
"""

from collections.abc import Callable, Iterable, Iterator
from pathlib import PurePosixPath
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.machine import release_memory
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.lines import Rows, write_lines
from fastcolor_ooc.outputs.target import check_writable, replacing
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelBatch, LabelReader

_DELIMITERS = {".csv": ",", ".tsv": "\t"}
_FORMATS = (".parquet", *_DELIMITERS, ".sol")


class Written(NamedTuple):
    rows: int
    escaped: int  # labels that a spreadsheet would have run as formulas


def check_target(file: Location, inputs: Iterable[str] = ()) -> None:
    """Refuse, before any long work, a file that `write_colors` could not or must not write.

    `inputs` are the identities of the files that the graph was made from.
    """
    if _format(file) not in _FORMATS:
        endings = f"{', '.join(_FORMATS[:-1])} or {_FORMATS[-1]}"
        raise InputError(f"cannot tell which format to write from {file}; end it in {endings}")
    check_writable(file)
    if file.identity in inputs:
        raise InputError(f"{file} is an input, and the colors would replace it; give -o a new name")


def write_colors(
    job: Job,
    store: Store,
    coloring: Coloring,
    witness: Witness,
    file: Location,
    *,
    witness_only: bool = False,
    escape: bool = True,
) -> Written:
    """Write to a `file` that `check_target` has accepted."""
    release_memory()
    kind, reader = _format(file), LabelReader.open(store)
    colors = coloring.colors[witness.vertices] if witness_only else coloring.colors
    job.disk_need = _likely_bytes(reader, len(colors), kind)
    escaped = 0
    with job.progress.phase("export", len(colors), "rows") as advance, replacing(file) as stream:
        batches = reader.picks(witness.vertices) if witness_only else reader.batches()
        rows = _rows(batches, colors, advance)
        if kind == ".sol" and witness_only:
            _write_witness_sol(stream, witness)
        elif kind == ".sol":
            _write_sol(stream, coloring, witness, advance)
        elif kind == ".parquet":
            from fastcolor_ooc.outputs.parquet import write_parquet

            write_parquet(stream, rows, text=reader.gives_text, two_mode=reader.two_mode)
        else:
            header = ["vertex", "color"] + ["side"] * reader.two_mode
            stream.write(f"{_DELIMITERS[kind].join(header)}\n".encode())
            escaped = write_lines(stream, rows, _DELIMITERS[kind], escape=escape)
    return Written(len(colors), escaped)


def _format(file: Location) -> str:
    return PurePosixPath(file.name).suffix.lower()


def _likely_bytes(reader: LabelReader, rows: int, kind: str) -> int:
    text = (reader.names or reader.text) if kind != ".sol" else None
    label = text.data.length / max(1, reader.vertices) if text else len(str(reader.vertices))
    return int(rows * (label + 6))


def _rows(
    batches: Iterable[LabelBatch], colors: np.ndarray, advance: Callable[[float], Any]
) -> Iterator[Rows]:
    done = 0
    for batch in batches:
        yield Rows(batch.labels, colors[done : done + batch.size], batch.sides)
        done += batch.size
        advance(batch.size)


def _write_sol(
    file: BinaryIO, coloring: Coloring, witness: Witness, advance: Callable[[float], Any]
) -> None:
    def rows() -> Iterator[Rows]:
        for start in range(0, len(coloring.colors), budget.POINTER_CHUNK):
            colors = coloring.colors[start : start + budget.POINTER_CHUNK].astype(np.int64)
            yield Rows(np.arange(len(colors)) + start + 1, colors + 1, None)
            advance(len(colors))

    file.write(b"s col %d\nb %d\n" % (coloring.total, witness.bound))
    write_lines(file, rows(), " ", tag="l")


def _write_witness_sol(file: BinaryIO, witness: Witness) -> None:
    # DIMACS has no solution type for a subgraph, so that gets the bound's line alone.
    file.write((b"s clq %d\n" if witness.kind == "clique" else b"b %d\n") % witness.bound)
    pieces = np.array_split(witness.vertices, 1 + len(witness.vertices) // budget.POINTER_CHUNK)
    write_lines(file, (Rows(piece + 1, None, None) for piece in pieces), " ", tag="v")
