"""Look for a clique around the vertices that took the top colors.

A raised threshold can peel a large clique away. The margin then needs as many colors as that
clique, and its last members take the top ones. Two partial passes: one for the neighbors of
those vertices, and one for the subgraph on them all, in the kernel's share of the memory.
"""

import numpy as np

from fastcolor_ooc.base.coloring import Coloring, Witness, slices
from fastcolor_ooc.kernel.clique import quick_clique
from fastcolor_ooc.stream.rows import WholeRows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with, load_matrix, scan_induced

_CENTERS = 64


def neighborhood_clique(
    scanner: Scanner, coloring: Coloring, floor: int, most: int
) -> Witness | None:
    """A clique of more than `floor` vertices, if one is found among the `most` loaded."""
    centers = _top_vertices(coloring)
    room = most - len(centers)
    chosen: list[np.ndarray] = []
    for _, rows in WholeRows(scanner).scan("neighborhood", blocks_with(scanner.blocks, centers)):
        ends = np.cumsum(rows.degrees, dtype=np.int64)
        for i in np.flatnonzero(np.isin(rows.vertices, centers)):
            if (degree := int(rows.degrees[i])) <= room:
                chosen.append(rows.neighbors[ends[i] - degree : ends[i]].copy())
                room -= degree
    vertices = np.unique(np.concatenate([centers, *chosen]))
    graph = load_matrix(
        scan_induced(scanner, scanner.blocks, vertices, "neighborhood"), len(vertices)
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
