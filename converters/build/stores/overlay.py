"""Add a few new edges to a large store in one pass over it, as a nightly job usually does.

The large store is the *base*. It is read in *blocks* of consecutive rows (neighbor lists). A *key*
is an edge packed into 64 bits, source first, and a *run* is a sorted file of keys.

If renumbering keeps the base's vertices in order, its blocks stay sorted, and need not be written
out as runs. Each block is merged with the other inputs' keys in its range, and becomes a *piece* of
the new graph. Memory: the base's new vertex numbers, and a block for each thread.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.sort import JoinPlan, SortPlan
from fastcolor_ooc.converters.build.stores.graph import JoinInput
from fastcolor_ooc.converters.build.stores.numbers import DROPPED, Numbers
from fastcolor_ooc.converters.build.stores.rows import Window, draw_salt, find_blocks, make_keys
from fastcolor_ooc.extsort.edges.merge import Piece, reduce_chains, write_piece
from fastcolor_ooc.extsort.edges.runs import END, Run
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.jit import U, jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.blocks import NONE, Block, StoreRange, row_groups
from fastcolor_ooc.stream.structure import BlockFindings, Structure, inspect_block

_NAME = "overlay"
# Room for added keys, in frames (the units that runs are read in). More room costs memory in every
# thread. With less, more blocks overflow it and are written as several pieces.
_ADDED_FRAMES = 64


class _MergeBuffers(NamedTuple):
    added: np.ndarray
    keys: np.ndarray  # a gap as long as `added`, followed by the block's keys
    room: np.ndarray

    @classmethod
    def empty(cls, block_keys: int) -> "_MergeBuffers":
        added = _ADDED_FRAMES * budget.FRAME_KEYS
        return cls(np.empty(added, np.uint64), *np.empty((2, added + block_keys), np.uint64))


class _Overlay(NamedTuple):
    """The arguments that are the same for every block."""

    window: Window  # of all the vertices
    runs: list[Run]  # in order, and not overlapping
    folder: Location
    salt: int
    plan: SortPlan
    buffers: Pool[_MergeBuffers]


def find_base(
    graphs: Sequence[JoinInput], numbers: Sequence[Numbers], plan: JoinPlan
) -> int | None:
    """Return the index of the graph that can be the base, or None.

    The base must have over half of all edges, and its new `numbers` must fit in memory and keep its
    vertices in order.
    """
    total = sum(graph.store.size.entries for graph in graphs)
    for index, (graph, own) in enumerate(zip(graphs, numbers, strict=True)):
        vertices, entries = graph.store.size
        if 2 * entries > total and vertices <= plan.window and _are_rising(own, vertices):
            return index
    return None


def _are_rising(numbers: Numbers, vertices: int) -> bool:
    """Return whether the new `numbers` of all `vertices` ascend strictly, with none dropped."""
    parts = (numbers.read(max(0, start - 1), stop) for start, stop in row_groups(vertices))
    return all(part[-1] != DROPPED and np.all(part[:-1] < part[1:]) for part in parts)


def overlay(
    job: Job, base: JoinInput, numbers: Numbers, runs: list[Run], plan: JoinPlan, sort: SortPlan
) -> list[Piece]:
    """Merge the rows of `base`, renumbered by `numbers`, with `runs`, and return the pieces.

    Also check that `base` is a simple undirected graph.
    """
    runs = sorted(reduce_chains(job, runs, 1, sort, f"{_NAME}-"), key=lambda run: run.first)
    blocks, most_keys = find_blocks(job, base, plan)
    window = Window.load(numbers, 0, np.empty(base.reader.vertices, np.uint32))
    buffers = Pool(_MergeBuffers.empty, most_keys)
    shared = _Overlay(window, runs, job.folder / _NAME, draw_salt(job), sort, buffers)
    tasks = zip_longest(blocks, blocks[1:])
    results = job.map(_overlay_block, tasks, shared, threads=plan.threads, name=_NAME)
    pieces, structure = [], Structure(base.name)
    with job.progress.phase("merge", base.store.size.entries) as advance:
        for block, (made, shape) in zip(blocks, results, strict=True):
            structure.add(shape)
            pieces += made
            advance(block.entries)
    structure.finish()
    job.checkpoint.discard(*(file for run in runs for file in (run.file, run.frame_index.file)))
    return pieces


def _overlay_block(
    task: tuple[Block, Block | None], shared: _Overlay
) -> tuple[list[Piece], BlockFindings]:
    """Write the pieces for one block, and return them with the results of its structure check.

    `task` is the block and the block after it, where its range of keys ends.
    """
    (block, following), (window, runs, folder, salt, plan, pool) = task, shared
    rows = block.read()
    shape = inspect_block(block, rows, salt)
    rows.vertices[:] = window.numbers[block.first : block.last + 1]
    low = _first_key(block, window, rows.neighbors) if block.number else 0
    high = _first_key(following, window) if following else END
    with pool.lend() as (added, keys, room):
        count, _, _ = make_keys(rows, window, keys[len(added) :])
        batches = (batch for run in runs for batch in run.between(low, high, added))
        merged = _merged(keys[: len(added) + count], len(added), batches)
        pieces = [
            write_piece(folder, f"{block.number}-{index}", part, room, plan)
            for index, part in enumerate(merged)
        ]
    return pieces, shape


def _first_key(block: Block, window: Window, neighbors: np.ndarray | None = None) -> int:
    """Return the key at which the range of `block` starts.

    That is the start of its first row, or its first edge if the row began in an earlier block.
    """
    row = int(window.numbers[block.first]) << 32
    if block.split_first == NONE:
        return row
    if neighbors is None:
        assert isinstance(block.source, StoreRange)
        neighbors = block.source.indices.read(block.source.start, block.source.start + 1)
    return row | int(window.numbers[neighbors[0]])


def _merged(keys: np.ndarray, start: int, batches: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """Merge the sorted `keys[start:]` with the sorted `batches`, and yield the result in slices.

    Each slice is at the front of `keys`, and is overwritten by the next. No batch may be longer
    than `start`.
    """
    count = 0
    for added in batches:
        if count + len(added) > start:
            yield keys[:count]
            count = 0
        count, start = _merge_forward(keys, count, start, added)
    rest = len(keys) - start
    keys[count : count + rest] = keys[start:]
    yield keys[: count + rest]


@jit
def _merge_forward(keys: np.ndarray, count: int, start: int, added: np.ndarray) -> tuple[int, int]:
    """Merge `added` with `keys[start:]`, appending to `keys[:count]` until `added` is used up.

    Return the new values of `count` and `start`.
    """
    out, at = U(count), U(start)
    for key in added:
        while at < U(len(keys)) and keys[at] <= key:
            keys[out] = keys[at]
            out, at = out + U(1), at + U(1)
        keys[out] = key
        out += U(1)
    return signed(out), signed(at)
