"""The usual night: a few new edges go into the rows of a large store, in one pass over it.

If the store's new numbers rise with its old ones, its renumbered blocks are in order. So they need
not wait in scratch as runs: each takes in the other keys of its range, and becomes a piece of the
new graph. Memory: the new numbers, and a block for each thread.
"""

from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.sort import JoinPlan, SortPlan
from fastcolor_ooc.converters.build.stores.graph import Graph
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
_ADDED_FRAMES = 64  # that are read at once; a block that takes more makes several pieces


class _Buffers(NamedTuple):
    added: np.ndarray
    keys: np.ndarray  # those of a block come after room for `added`
    room: np.ndarray

    @classmethod
    def empty(cls, block_keys: int) -> "_Buffers":
        added = _ADDED_FRAMES * budget.FRAME_KEYS
        return cls(np.empty(added, np.uint64), *np.empty((2, added + block_keys), np.uint64))


class _Overlay(NamedTuple):
    """What the tasks share."""

    window: Window  # of all the vertices
    runs: list[Run]  # one chain, in order
    folder: Location
    salt: int
    plan: SortPlan
    buffers: Pool[_Buffers]


def find_base(graphs: Sequence[Graph], numbers: Sequence[Numbers], plan: JoinPlan) -> int | None:
    """The place of a graph that the others can be laid over, and that has most of the edges."""
    total = sum(graph.store.size.entries for graph in graphs)
    for index, (graph, own) in enumerate(zip(graphs, numbers, strict=True)):
        vertices, entries = graph.store.size
        if 2 * entries > total and vertices <= plan.window and _are_rising(own, vertices):
            return index
    return None


def _are_rising(numbers: Numbers, vertices: int) -> bool:
    parts = (numbers.read(max(0, start - 1), stop) for start, stop in row_groups(vertices))
    return all(part[-1] != DROPPED and np.all(part[:-1] < part[1:]) for part in parts)


def overlay(
    job: Job, base: Graph, numbers: Numbers, runs: list[Run], plan: JoinPlan, sort: SortPlan
) -> list[Piece]:
    """The rows of `base` with the keys of `runs`. Also checks that it is simple and undirected."""
    runs = sorted(reduce_chains(job, runs, 1, sort, f"{_NAME}-"), key=lambda run: run.first)
    blocks, most_keys = find_blocks(job, base, plan)
    window = Window.load(numbers, 0, np.empty(base.reader.vertices, np.uint32))
    buffers = Pool(_Buffers.empty, most_keys)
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
    """The least that could be in this block, and in no earlier one."""
    row = int(window.numbers[block.first]) << 32
    if block.split_first == NONE:
        return row
    if neighbors is None:
        assert isinstance(block.source, StoreRange)
        neighbors = block.source.indices.read(block.source.start, block.source.start + 1)
    return row | int(window.numbers[neighbors[0]])


def _merged(keys: np.ndarray, start: int, batches: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    """`keys[start:]` and all `batches` in order, in parts that lie at the front of `keys`.

    No batch is longer than `start`.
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
    """Append to `keys[:count]` all that is `added`, and `keys[start:]` up to the last of that.

    Returns the new `count` and `start`.
    """
    out, at = U(count), U(start)
    for key in added:
        while at < U(len(keys)) and keys[at] <= key:
            keys[out] = keys[at]
            out, at = out + U(1), at + U(1)
        keys[out] = key
        out += U(1)
    return signed(out), signed(at)
