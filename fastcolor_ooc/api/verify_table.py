"""`verify --colors`: check a table of colors, from any program, against a store's edges."""

import secrets
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.adjust.codes import ABSENT, FIRST_COLOR
from fastcolor_ooc.adjust.match import Match, match_source, refuse_repeated_rows
from fastcolor_ooc.adjust.tally import ColorSet
from fastcolor_ooc.api.start import PathLike
from fastcolor_ooc.base.budget.run import arrow_share, plan_run
from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.base.errors import CheckError, InputError
from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.readback import ColorTable, is_table
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.scratch import claim, scratch_parent
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader
from fastcolor_ooc.stream.conflicts import find_conflicts
from fastcolor_ooc.stream.scanner import Scanner

_EXAMPLES = 3  # of each fault: enough to show a pattern, on one line


class TableCounts(NamedTuple):
    colors: int  # the distinct colors of the store's vertices
    uncolored: int  # vertices whose color is null


def open_table(location: Location) -> ColorTable:
    """Open the table of `--colors`. Raise `InputError` if `location` is not a table."""
    if not is_table(location):
        raise InputError(
            f"--colors {location} is not a table; give a file with two columns, vertex and then "
            "color, or a folder that 'export --by-color' wrote"
        )
    return ColorTable(location, "--colors")


def check_table(job: Job, store: Store, table: ColorTable, scratch: PathLike | None) -> TableCounts:
    """Check `table` against `store`, and return its counts of colors and of uncolored vertices.

    Raise `CheckError` if the table lacks a vertex, or gives two neighbors the same color.
    """
    parent = scratch_parent(scratch, store.location, shared=job.executor.remote)
    subject = store.location / secrets.token_hex(8)  # so that many checks can run at once
    arrow = arrow_share(job.budget, store.size, store.chunk_bytes) if table.is_parquet else 0
    with claim(parent, subject, "verify", resumable=False) as folder, job.reserving(arrow):
        return job.resumable(folder, None, lambda: _check(job, store, table))


def _check(job: Job, store: Store, table: ColorTable) -> TableCounts:
    match = match_source(job, "table", store, table)
    _refuse_repeated_names(store, match)
    refuse_repeated_rows(table, match)
    # No kernel is loaded, so its share of the memory is free for colors of any width.
    plan = plan_run(job.budget, store.size, store.chunk_bytes)
    scanner = Scanner(job, store, plan._replace(kernel_bytes=0, spare_bytes=0))
    scanner.require_colors(np.dtype(match.codes.dtype).itemsize)
    codes = match.codes.load()
    faults = [*_conflicts(scanner, store, codes), *_missing(store, codes, match)]
    strangers = match.totals.vanished
    notes = [f"{strangers:,} of its rows name no vertex of the graph"] if strangers else []
    if faults:
        found = "; ".join(faults + notes)
        raise CheckError(f"{table.location} is not a proper coloring of {store.location}: {found}")
    for note in notes:
        job.progress.say(f"{table.location}: {note}")
    used = ColorSet(job.budget)
    for _, part in slices(codes):
        used.add(part.astype(np.int64) - FIRST_COLOR)
    return TableCounts(len(used), match.present - match.colored)


def _refuse_repeated_names(store: Store, match: Match) -> None:
    if match.repeated_vertex is not None:
        raise InputError(
            f"{store.location} has several vertices named {_name(store, match.repeated_vertex)}"
            f"{' or escaped alike' if match.escaped else ''}, which a table cannot tell apart; "
            "convert the graph with distinct names or without any, or give --colors a .sol file"
        )


def _conflicts(scanner: Scanner, store: Store, codes: np.ndarray) -> list[str]:
    """Return a list with one phrase about edges whose ends share a color, or [] if
    there are none.
    """
    total, edges = find_conflicts(scanner, codes, FIRST_COLOR, _EXAMPLES)
    if not total:
        return []
    shown = ", ".join(f"{_name(store, u)} -- {_name(store, v)}" for u, v in edges)
    subject = "1 edge joins" if total == 1 else f"{total:,} edges join"
    return [f"{subject} two vertices of one color ({shown}{', ...' * (total > len(edges))})"]


def _missing(store: Store, codes: np.ndarray, match: Match) -> list[str]:
    """Return a list with one phrase about vertices that the table lacks, or [] if there
    are none.
    """
    if not (total := len(codes) - match.present):
        return []
    vertices: list[int] = []
    for start, part in slices(codes):
        vertices += (np.flatnonzero(part == ABSENT)[: _EXAMPLES - len(vertices)] + start).tolist()
    shown = ", ".join(_name(store, vertex) for vertex in vertices)
    subject = "1 vertex is" if total == 1 else f"{total:,} vertices are"
    return [f"{subject} missing ({shown}{', ...' * (total > len(vertices))})"]


def _name(store: Store, vertex: int) -> str:
    """Return what the user calls the vertex, quoted and cut short for a message."""
    batch = next(LabelReader.open(store).batches(vertex, vertex + 1))
    side = "" if batch.sides is None else f" of side {batch.sides[0]}"
    return f"{batch.tolist()[0]!r:.200}{side}"
