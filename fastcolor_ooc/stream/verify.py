"""Check a coloring and a clique against the store, sharing no logic with the code that made them.

One scan: the two ends of every entry are compared, and the entries between members of the
clique are counted. The count is a proof because rows are strictly ascending, which `convert`
guarantees for its own stores and `structure` checks.
"""

import secrets
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.jit import jit, prefetch, signed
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
    clique = witness.vertices if witness and witness.kind == "clique" else np.empty(0, np.int64)
    blocks = scanner.blocks if coloring or structure else blocks_with(scanner.blocks, clique)
    colors, n = coloring.colors if coloring else None, scanner.size.vertices
    if coloring and (not (sizes := coloring.class_sizes()).all() or sizes.sum() != n):
        raise _false(scanner, f"the coloring does not use exactly {coloring.total} colors")
    salt = secrets.randbits(63) if structure else None
    shapes, inside, conflict = Structure(scanner.name), 0, None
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
    return CheckError(f"{scanner.name}: {fault}; run again with --fresh")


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


@jit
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


@jit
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
