"""Check that the rows of a store describe a simple undirected graph.

A row is the list of one vertex's neighbors. It must be strictly ascending and must not hold the
vertex itself, and v must be in the row of u whenever u is in the row of v. The rows are checked in
blocks, and a row may be split between blocks.

For symmetry, a salted 64-bit hash of each pair is added for entry (u, v) and subtracted for entry
(v, u), so the sum must be zero. The salt is new each time, so an edge that is stored in one
direction only escapes with a chance near 2^-60.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.stream.blocks import NONE, Block, Rows


class BlockFindings(NamedTuple):
    """What the check has found in one block, and what it needs to join the block to the next."""

    disorder: int  # a vertex whose row is out of order or holds the vertex itself; else NONE
    balance: int  # the block's part of the sum of hashes
    continued: tuple[int, int] | None  # a row that began earlier, and its first neighbor here
    last_neighbor: int


def inspect_block(block: Block, rows: Rows, salt: int) -> BlockFindings:
    """Check the `rows` of `block`, and return the findings, for `Structure.add`."""
    disorder, balance = _inspect(rows, salt)
    continued = None if block.split_first == NONE else (block.first, int(rows.neighbors[0]))
    return BlockFindings(
        disorder, balance, continued, int(rows.neighbors[-1]) if block.entries else NONE
    )


class Structure:
    """Combines the findings of all blocks, and raises `CheckError` for a fault in the graph.

    Call `add` for each block in order, and then `finish`. `name` names the store in messages.
    """

    def __init__(self, name: str) -> None:
        self._name, self._balance, self._last_neighbor = name, 0, NONE

    def add(self, shape: BlockFindings) -> None:
        broken = shape.continued and shape.continued[1] <= self._last_neighbor
        row = shape.continued[0] if shape.continued and broken else shape.disorder
        if row != NONE:
            raise self._fault(f"row {row} is not strictly ascending, or holds a self-loop")
        self._balance += shape.balance
        self._last_neighbor = shape.last_neighbor

    def finish(self) -> None:
        if self._balance % 2**64:
            raise self._fault("some edge is stored in one direction only")

    def _fault(self, fault: str) -> CheckError:
        return CheckError(
            f"{self._name}: arrays 'indices' and 'indptr' are damaged, or are not a "
            f"simple undirected graph ({fault}); make the store with 'fastcolor-ooc convert'"
        )


@jit
def _inspect(rows: Rows, salt: int) -> tuple[int, int]:
    """Return the first vertex whose row is faulty (or `NONE`), and the rows' sum of hashes."""
    stop, balance = np.uint64(0), np.uint64(0)
    for i in range(len(rows.vertices)):
        start, u, last = stop, signed(rows.vertices[i]), -1
        stop += rows.degrees[i]
        for at in range(start, stop):
            v = signed(rows.neighbors[at])
            if v <= last or v == u:
                return u, 0
            x = np.uint64((min(u, v) << 32 | max(u, v)) + salt)
            x = (x ^ x >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
            x = (x ^ x >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
            x ^= x >> np.uint64(31)
            balance = balance + x if u < v else balance - x
            last = v
    return NONE, signed(balance)
