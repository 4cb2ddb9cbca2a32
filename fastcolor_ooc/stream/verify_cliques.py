"""Check the proof that a run with `--max-colors` must leave some vertices uncolored.

The proof, or witness, is a set of disjoint cliques: with k colors, a clique of q vertices leaves q
- k uncolored. This check shares no logic with the search for the cliques.

The witness lists each vertex once, so the cliques are disjoint. One pass counts, in each member's
row (its list of neighbors), the other members of its own clique. Rows are strictly ascending, so no
row can count too many, and the total is right only if every pair is an edge.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import blocks_with


class _Members(NamedTuple):
    vertices: np.ndarray  # ascending
    cliques: np.ndarray  # the clique of each
    grouped: np.ndarray  # the same vertices, by clique and then ascending
    starts: np.ndarray  # where each clique begins in `grouped`, and where the last one ends


def check_cliques(scanner: Scanner, witness: Witness, max_colors: int) -> None:
    """Raise `CheckError` unless the cliques force `witness.bound` vertices to stay uncolored."""
    vertices, cliques = witness.vertices, witness.cliques
    fault = CheckError(
        f"{scanner.name}: the witness is not a set of disjoint cliques that leaves "
        f"{witness.bound:,} vertices uncolored; run again with --fresh"
    )
    if cliques is None or len(cliques) != len(vertices):
        raise fault
    if np.any(np.diff(vertices, prepend=-1, append=scanner.size.vertices) <= 0):
        raise fault
    if np.any((cliques < 0) | (cliques >= len(vertices))):
        raise fault
    sizes = np.bincount(cliques)
    if np.any(sizes <= max_colors) or witness.bound != len(vertices) - max_colors * len(sizes):
        raise fault
    grouped = vertices[np.argsort(cliques, kind="stable")]
    members = _Members(vertices, cliques, grouped, np.append(0, np.cumsum(sizes)))
    blocks = blocks_with(scanner.blocks, vertices)
    if sum(scanner.scan("verify", _count_in_block, blocks, members)) != sizes @ (sizes - 1):
        raise fault


def _count_in_block(block: Block, members: _Members) -> int:
    first = int(np.searchsorted(members.vertices, block.first))
    return int(_count_fellows(block.read(), members, first))


@jit
def _count_fellows(rows: Rows, members: _Members, member: int) -> int:
    """Return how many entries of `rows` join two members of the same clique.

    `member` is the index in `members.vertices` of the first member that may have a row in `rows`.
    """
    count = stop = 0
    for i in range(len(rows.vertices)):
        u, start, stop = rows.vertices[i], stop, stop + rows.degrees[i]
        if member < len(members.vertices) and members.vertices[member] == u:
            clique = members.cliques[member]
            other, end = members.starts[clique], members.starts[clique + 1]
            for v in rows.neighbors[start:stop]:
                while other < end and members.grouped[other] < v:
                    other += 1
                count += other < end and members.grouped[other] == v and v != u
            member += 1
    return count
