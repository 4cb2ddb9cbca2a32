"""Check a coloring and a witness against the store, sharing no logic with the code that made them.

A witness is a clique or a subgraph that proves a lower bound on the colors. A row is a vertex's
list of neighbors, and each neighbor is an entry.

One pass compares the colors at the two ends of every edge, in the row of the higher end, and counts
the entries between members of the clique. Both are proofs because the rows are symmetric and
strictly ascending, which `convert` guarantees for its own stores and `stream.structure` checks. A
witness that is no clique is loaded from the store and proved again: by `stream.counting` if nearly
all its vertices are adjacent, and otherwise by a SAT solver.
"""

import math
import secrets
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget import KERNEL_ENTRY_BYTES, GraphSize
from fastcolor_ooc.base.budget.run import SMALL_COMPONENT, RunPlan
from fastcolor_ooc.base.coloring import Coloring, Witness, no_color
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.kernel.graph import Graph
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.progress import Progress
from fastcolor_ooc.stream.blocks import Block, Rows
from fastcolor_ooc.stream.counting import PAIR_BYTES, Prover, load_complement, needs_colors
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.structure import BlockFindings, Structure, inspect_block
from fastcolor_ooc.stream.subgraph import blocks_with, load_lists, scan_induced

PROOF_SECONDS = 60  # the time for a proof if the user gives no limit, so that a check ends


class FalseWitness(CheckError):
    """Raised when a witness's subgraph can be colored with fewer colors than it claims to need."""


class _Findings(NamedTuple):
    conflict: tuple[int, int] | None
    clique_entries: int
    shape: BlockFindings | None


def check(
    scanner: Scanner,
    coloring: Coloring | None,
    witness: Witness | None,
    *,
    structure: bool = False,
    uncolored: int = 0,
    name: str | None = None,
) -> np.ndarray:
    """Check `coloring` and `witness` in one pass, and return the sizes of the color classes.

    Raise `CheckError` unless the coloring is proper, uses each of its colors, and leaves exactly
    `uncolored` vertices without one. A witness is checked here only if it is a clique; see
    `prove_again` for the others. With `structure`, also check that the store holds a simple
    undirected graph. With a `name`, the pass is checkpointed.
    """
    clique = witness.vertices if witness and witness.kind == "clique" else np.empty(0, np.int64)
    blocks = scanner.blocks if coloring or structure else blocks_with(scanner.blocks, clique)
    colors = coloring.colors if coloring else None
    sizes = _class_sizes(scanner, coloring, uncolored) if coloring else np.empty(0, np.int64)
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
    return sizes


def _class_sizes(scanner: Scanner, coloring: Coloring, uncolored: int) -> np.ndarray:
    sizes = np.zeros(coloring.total + 1, np.int64)
    _count_colors(coloring.colors, sizes)
    has_strays = sizes[-1] != uncolored or (uncolored and coloring.count_uncolored() != uncolored)
    if len(coloring.colors) != scanner.size.vertices or has_strays or not sizes[:-1].all():
        raise _false(scanner, f"the coloring does not use exactly {coloring.total} colors")
    return sizes[:-1]


def _false(scanner: Scanner, fault: str) -> CheckError:
    return CheckError(f"{scanner.name}: {fault}; run again with --fresh")


def _check_block(
    block: Block, colors: np.ndarray | None, clique: np.ndarray, salt: int | None
) -> _Findings:
    rows = block.read()
    u, v = (-1, -1) if colors is None else _find_conflict(rows, colors, no_color(colors))
    return _Findings(
        (u, v) if u >= 0 else None,
        _count_inside(rows, clique) if blocks_with([block], clique) else 0,
        None if salt is None else inspect_block(block, rows, salt),
    )


@jit
def _find_conflict(rows: Rows, colors: np.ndarray, none: int) -> tuple[int, int]:
    """Return the ends of an edge in `rows` that have the same color, or (-1, -1) if none do."""
    stop, neighbors = np.uint64(0), rows.neighbors
    for i in range(len(rows.vertices)):
        u, at = rows.vertices[i], stop
        stop += rows.degrees[i]
        if colors[u] == none:
            continue
        while at < stop and neighbors[at] < u:
            if colors[neighbors[at]] == colors[u]:
                return signed(neighbors[at]), signed(u)
            at += np.uint64(1)
    return -1, -1


@jit
def _count_colors(colors: np.ndarray, sizes: np.ndarray) -> None:
    """Count each color into `sizes`, whose last element counts all values that are out of range."""
    for color in colors:
        sizes[min(np.uint64(color), np.uint64(len(sizes) - 1))] += 1


@jit
def _count_inside(rows: Rows, clique: np.ndarray) -> int:
    """Return how many entries of `rows` join two members of `clique`, which is ascending."""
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


def prove_again(
    scanner: Scanner,
    plan: RunPlan,
    progress: Progress,
    witness: Witness,
    colors: int,
    seconds: float,
) -> bool:
    """Prove that the subgraph `witness` needs `witness.bound` colors, and return True.

    Return False if the `seconds` or the memory run out first. Raise `FalseWitness` if fewer colors
    suffice. `colors` is the number of colors in a verified coloring of the whole graph.
    """
    from fastcolor_ooc.kernel.proof import confirm

    deadline = math.inf

    def solver(graph: Graph, bound: int) -> bool | None:
        nonlocal deadline
        deadline = min(deadline, progress.clock() + seconds)  # loading does not count
        with progress.phase("prove"):
            return confirm(
                graph,
                bound,
                expired=lambda: progress.clock() >= deadline,
                spare_bytes=plan.spare_bytes,
            )

    verdict = witness.bound <= colors and _prove_by_counting(scanner, plan, witness, solver)
    if verdict is None:
        verdict = _prove_whole(scanner, plan, witness, solver)
    if verdict is False:
        raise FalseWitness(
            f"{scanner.name}: the witness does not need {witness.bound} colors; "
            "run again with --fresh"
        )
    return bool(verdict)


def _prove_by_counting(
    scanner: Scanner, plan: RunPlan, witness: Witness, solver: Prover
) -> bool | None:
    """Return whether `witness` holds, by counting in its complement, or None if undecided."""
    n = len(witness.vertices)
    # A witness with more vertices for each color is sparse, and its complement is of no help.
    if n > SMALL_COMPONENT * witness.bound:
        return None
    capacity = plan.entries_to_confirm(n, PAIR_BYTES)
    with scanner.beside(GraphSize(n, n * n)):
        parts = scan_induced(scanner, scanner.blocks, witness.vertices, "load")
        complement = load_complement(parts, n, capacity)
    return needs_colors(complement, witness.bound, solver) if complement else None


def _prove_whole(scanner: Scanner, plan: RunPlan, witness: Witness, solver: Prover) -> bool | None:
    """Return whether the witness holds, by the SAT solver, or None if time or memory ran out."""
    n = len(witness.vertices)
    size = GraphSize(n, plan.entries_to_confirm(n, KERNEL_ENTRY_BYTES))
    if not size.entries:
        return None
    with scanner.beside(size):
        graph = load_lists(scan_induced(scanner, scanner.blocks, witness.vertices, "load"), size)
    return solver(graph, witness.bound) if graph else None
