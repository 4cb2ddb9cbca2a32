"""Write the table of `--changes`: the vertices that were added, vanished or were recolored.

In CSV and TSV, a label that a spreadsheet would run as a formula is *escaped* with an apostrophe.
"""

from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain

import numpy as np

from fastcolor_ooc.adjust.changes import KINDS, ChangedRows, added_and_recolored, vanished
from fastcolor_ooc.adjust.match import Match
from fastcolor_ooc.adjust.sources import NULL
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import as_text, substrings
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.columns import Column, ColumnBatch, Nullable
from fastcolor_ooc.outputs.lines import find_formulas
from fastcolor_ooc.outputs.output import TABLE_ENDINGS, format_of
from fastcolor_ooc.outputs.target import check_writable
from fastcolor_ooc.outputs.writer import write_table
from fastcolor_ooc.runtime.executor import read_ahead
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.store.labels import LabelReader

_KIND_NAMES = Text.of([kind.encode() for kind in KINDS])
_APOSTROPHE = ord("'")


def check_changes_file(file: Location, others: Iterable[str]) -> None:
    """Raise `InputError` if `write_changes` could not or must not write to `file`.

    Call this before any long work. `others` lists the absolute paths or URLs of everything else
    that the run reads or writes.
    """
    if format_of(file) not in TABLE_ENDINGS:
        endings = f"{', '.join(TABLE_ENDINGS[:-1])} or {TABLE_ENDINGS[-1]}"
        raise InputError(f"cannot tell which format to write from {file}; end it in {endings}")
    if any(f"{file.identity}/".startswith(f"{other.rstrip('/')}/") for other in others):
        raise InputError(
            f"{file} would replace, or lie within, something else that this run reads or writes; "
            "give --changes another place"
        )
    check_writable(file, "--changes")


def write_changes(
    job: Job,
    file: Location,
    reader: LabelReader,
    last: Match | None,
    colors: np.ndarray,
    escape: bool,
) -> int:
    """Write how `colors` differs from an earlier coloring, and return how many labels were escaped.

    `last` matches the vertices to the most recent earlier coloring, and is None if there is none.
    Labels are written as text if the old or the new graph has text labels. The column `side` is
    added if either graph is two-mode (has two kinds of vertices).
    """
    lost = last.totals.vanished_rows if last else None
    text = reader.gives_text or bool(lost and lost.text)
    two_mode = reader.two_mode or bool(last and last.two_mode)
    columns = [
        Column("vertex", "string" if text else "int64"),
        Column("change", "string"),
        Column("old_color", "int32", nullable=True),
        Column("new_color", "int32", nullable=True),
        *([Column("side", "int8")] if two_mode else []),
    ]
    gone = map(_unescaped, vanished(last)) if last and last.escaped else vanished(last)
    batches = chain(added_and_recolored(last, colors, reader), gone)
    with (
        job.progress.phase("changes", None, "rows") as advance,
        closing(read_ahead(batches, job.budget.threads)) as ahead,
    ):

        def counted() -> Iterator[ColumnBatch]:
            for rows in ahead:
                yield _by_name(rows, text)
                advance(len(rows.kinds))

        return write_table(file, columns, counted(), escape=escape)


def _by_name(rows: ChangedRows, text: bool) -> ColumnBatch:
    (labels, sides), kinds, old, new = rows
    names, offsets = _KIND_NAMES.data, _KIND_NAMES.offsets
    return {
        "vertex": as_text(labels) if text else labels,
        "change": substrings(names, offsets[kinds], offsets[kinds + 1]),
        "old_color": Nullable(old, old == NULL),
        "new_color": Nullable(new, new == NULL),
        "side": np.zeros(len(kinds), np.uint8) if sides is None else sides,
    }


def _unescaped(rows: ChangedRows) -> ChangedRows:
    """Return `rows` without the apostrophes that an export put before formula-like labels."""
    labels = rows.vertices.labels
    if not isinstance(labels, Text) or not len(labels.data):
        return rows
    starts, stops = labels.offsets[:-1].copy(), labels.offsets[1:]
    first_bytes = labels.data.take(starts, mode="clip")
    marked = np.flatnonzero((starts < stops) & (first_bytes == _APOSTROPHE))
    starts[marked[find_formulas(substrings(labels.data, starts[marked] + 1, stops[marked]))]] += 1
    vertices = rows.vertices._replace(labels=substrings(labels.data, starts, stops))
    return rows._replace(vertices=vertices)
