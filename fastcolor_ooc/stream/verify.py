"""Check a coloring and a clique against the store, sharing no logic with the code that made them.

One scan: the two ends of every entry are compared, and the entries between members of the
clique are counted. The count is a proof because rows are strictly ascending, which `convert`
guarantees for its own stores and `structure` checks.
"""

import secrets
from typing import NamedTuple

import numpy as np

from fastcolor_ooc import budget
from fastcolor_ooc.compiled import kernel, prefetch, signed
from fastcolor_ooc.errors import CheckError
from fastcolor_ooc.kernel.graph import Witness
from fastcolor_ooc.store.result import Coloring
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.structure import Shape, Structure, shape_of
from fastcolor_ooc.stream.subgraph import blocks_with


class _Findings(NamedTuple):
    conflict: tuple[int, int] | None
    clique_entries: int
    shape: Shape | None


def check(
    scanner: Scanner,
    coloring: Coloring | None,
    witness: Witness | None,
    *,
    structure: bool = False,
    name: str | None = None,
) -> None:
    """Raise `CheckError` unless all that is given holds. A subgraph witness is not looked at."""
    store = scanner.store
    clique = witness.vertices if witness and witness.kind == "clique" else np.empty(0, np.int64)
    blocks = scanner.blocks if coloring or structure else blocks_with(scanner.blocks, clique)
    colors = coloring.colors if coloring else None
    if coloring and not _uses_each_color(coloring):
        raise _false(scanner, f"the coloring does not use exactly {coloring.total} colors")
    salt = secrets.randbits(63) if structure else None
    shapes, inside, conflict = Structure(store), 0, None
    for found in scanner.scan("verify", _check_block, blocks, colors, clique, salt, name=name):
        if found.shape:
            shapes.add(found.shape)
        conflict = conflict or found.conflict
        inside += found.clique_entries
    shapes.finish()
    if conflict:
        u, v = conflict
        raise _false(scanner, f"the coloring is improper: neighbors {u} and {v} share a color")
    size = len(clique)
    if witness and witness.kind == "clique" and (size, inside) != (witness.bound, size**2 - size):
        raise _false(scanner, f"the witness is not a clique of {witness.bound} vertices")


def _false(scanner: Scanner, fault: str) -> CheckError:
    return CheckError(f"{scanner.store.location}: {fault}; run again with --fresh")


def _uses_each_color(coloring: Coloring) -> bool:
    colors, used = coloring.colors, np.zeros(coloring.total, np.bool_)
    if len(colors) and colors.max() >= coloring.total:
        return False
    for start in range(0, len(colors), budget.BLOCK_ENTRIES):
        _mark_used(colors[start : start + budget.BLOCK_ENTRIES], used)
    return bool(used.all())


def _check_block(
    block: Block, colors: np.ndarray | None, clique: np.ndarray, salt: int | None
) -> _Findings:
    rows = block.read()
    u, v = (-1, -1) if colors is None else _find_conflict(rows, colors)
    return _Findings(
        (u, v) if u >= 0 else None,
        _count_inside(rows, clique) if len(clique) else 0,
        None if salt is None else shape_of(block, rows, salt),
    )


@kernel
def _mark_used(colors: np.ndarray, used: np.ndarray) -> None:
    for color in colors:
        used[color] = True


@kernel
def _find_conflict(rows: Rows, colors: np.ndarray) -> tuple[int, int]:
    stop, last = np.uint64(0), len(rows.neighbors) - 1
    for i in range(len(rows.vertices)):
        start, color = stop, colors[rows.vertices[i]]
        stop += rows.degrees[i]
        for at in range(start, stop):
            prefetch(colors, signed(rows.neighbors[np.uint64(min(signed(at) + 96, last))]))
            if colors[rows.neighbors[at]] == color:
                return signed(rows.vertices[i]), signed(rows.neighbors[at])
    return -1, -1


@kernel
def _count_inside(rows: Rows, clique: np.ndarray) -> int:
    """By walking sorted lists side by side."""
    count = stop = member = 0
    for i in range(len(rows.vertices)):
        start, stop = stop, stop + rows.degrees[i]
        while member < len(clique) and clique[member] < rows.vertices[i]:
            member += 1
        if member < len(clique) and clique[member] == rows.vertices[i]:
            other = 0
            for v in rows.neighbors[start:stop]:
                while other < len(clique) and clique[other] < v:
                    other += 1
                count += other < len(clique) and clique[other] == v and other != member
    return count
