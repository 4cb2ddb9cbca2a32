"""A first lower bound, without loading the graph: look for a clique inside single blocks.

Crawls number the pages of a site together, so their dense spots lie within blocks. A graph
without such order yields little here, and gets its bound from the kernel. Reads a sample of
blocks.
"""

from collections.abc import Sequence

import numpy as np

from fastcolor_ooc.base.budget import PROBE_VERTICES, GraphSize
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.kernel.clique import quick_clique
from fastcolor_ooc.stream.bits import Subset
from fastcolor_ooc.stream.blocks import Block
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import induced_rows, load_lists

_GOLDEN = (5**0.5 - 1) / 2  # spreads a sample evenly, in step with no period of the graph


def probe(scanner: Scanner, blocks: Sequence[Block], known: Witness, turn: int) -> Witness:
    """A better witness than `known`, or that one. Each `turn` takes another sample."""
    blocks = [block for block in blocks if block.entries]
    count = min(max(8, len(blocks) // 32), 32)
    if len(blocks) > count:
        places = {
            int(i * _GOLDEN % 1 * len(blocks)) for i in range(turn * count, (turn + 1) * count)
        }
        blocks = [blocks[place] for place in sorted(places)]
    for clique in scanner.scan("probe", _probe_block, blocks, known.bound, name=f"probe-{turn}"):
        if len(clique) > known.bound:
            known = Witness(len(clique), clique, "clique")
    return known


def _probe_block(block: Block, floor: int) -> np.ndarray:
    rows = block.read()
    owner = rows.vertices[np.argmax(rows.degrees > 0)]
    edge = np.sort(np.array([owner, rows.neighbors[0]], np.int64))

    # A split row would make the subgraph one-sided.
    whole = (rows.vertices != block.split_first) & (rows.vertices != block.split_last)
    counts = np.bincount(np.minimum(rows.degrees, 4096), minlength=4097)
    too_many = np.count_nonzero(np.cumsum(counts[::-1]) > PROBE_VERTICES)
    vertices = rows.vertices[whole & (rows.degrees >= max(floor, too_many))].astype(np.int64)
    inner = induced_rows(rows, Subset.of(vertices))
    graph = load_lists(iter([inner]), GraphSize(len(vertices), len(inner.neighbors)))
    del rows, inner
    clique = quick_clique(graph, floor) if graph else ()
    return vertices[clique] if len(clique) > 2 else edge
