"""Look for a clique around the vertices that took the top colors.

A raised threshold can peel a large clique away. The margin then needs as many colors as that
clique, and its last members take the top ones. Two partial passes: one for the neighbors of
those vertices, and one for the subgraph on them all, in the kernel's share of the memory.
"""

import numpy as np

from fastcolor_ooc.kernel.clique import quick_clique
from fastcolor_ooc.kernel.graph import Witness
from fastcolor_ooc.store.result import Coloring
from fastcolor_ooc.stream.blocks import Block
from fastcolor_ooc.stream.column import slices
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with, load_matrix, scan_induced

_CENTERS = 64


def look_around(scanner: Scanner, coloring: Coloring, floor: int) -> Witness | None:
    """A clique of more than `floor` vertices, if one is found."""
    centers = _top_vertices(coloring)
    room = scanner.plan.matrix_vertices() - len(centers)
    chosen: list[np.ndarray] = []
    blocks = blocks_with(scanner.blocks, centers)
    for rows in scanner.scan("look around", _rows_of, blocks, centers, local=True):
        for row in rows:
            if len(row) <= room:
                chosen.append(row)
                room -= len(row)
    vertices = np.unique(np.concatenate([centers, *chosen]))
    graph = load_matrix(
        scan_induced(scanner, scanner.blocks, vertices, "look around"), len(vertices)
    )
    clique = vertices[quick_clique(graph, floor)]
    return Witness(len(clique), clique, "clique") if len(clique) > floor else None


def _top_vertices(coloring: Coloring) -> np.ndarray:
    """Ascending; as many of the top color as there are, then of the next few."""
    found = np.empty(0, np.int64)
    for start, piece in slices(coloring.colors):
        found = np.append(found, start + np.flatnonzero(piece >= max(0, coloring.total - 4)))
        found = found[np.argsort(~coloring.colors[found], kind="stable")[:_CENTERS]]
    return np.sort(found)


def _rows_of(block: Block, centers: np.ndarray) -> list[np.ndarray]:
    rows = block.read()
    ends = np.cumsum(rows.degrees, dtype=np.int64)
    held = centers[(centers >= block.first) & (centers <= block.last)] - block.first
    return [rows.neighbors[ends[i] - rows.degrees[i] : ends[i]].copy() for i in held]
