"""Renumber the rows (neighbor lists) of stores, and write them as runs for the joined graph.

An *entry* is one neighbor in a row, a *key* is an entry packed into 64 bits with its row's vertex,
and a *run* is a sorted file of keys. Each *block* of consecutive rows gives one run.

A store holds both directions of each edge, so nothing is transposed. If renumbering keeps the
vertices in order, the keys are already sorted. Neighbors are looked up in a table of the new
numbers. If the table does not fit in memory, there is one pass for each *window* of it.
"""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget.sort import JoinPlan
from fastcolor_ooc.base.coloring import slices
from fastcolor_ooc.converters.build.stores.graph import JoinInput
from fastcolor_ooc.converters.build.stores.numbers import DROPPED, Numbers
from fastcolor_ooc.extsort.edges.keys import HALF, ONE, drop_repeats, sort_keys
from fastcolor_ooc.extsort.edges.runs import Run, key_buffer, write_run
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.instructions import prefetch
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.stream.blocks import Block, Rows, blocks_between, find_cuts
from fastcolor_ooc.stream.structure import BlockFindings, Structure, inspect_block

_DROPPED = np.uint64(DROPPED)
_AHEAD = np.uint64(64)  # entries to prefetch ahead, which hides the table's cache misses


@dataclass
class Renumbered:
    """The runs that renumbering some graphs wrote, and counts of their entries."""

    runs: list[Run] = field(default_factory=list)
    entries: int = 0  # that became keys, with repeats
    loops: int = 0  # entries whose two ends became one vertex


class Window(NamedTuple):
    """The new numbers of a range of consecutive vertices, held in memory."""

    first: int
    numbers: np.ndarray  # of the vertices from `first` on

    @classmethod
    def load(cls, numbers: Numbers, first: int, table: np.ndarray) -> "Window":
        """Fill `table` with the new `numbers` of the vertices from `first` on, and return the
        window.
        """
        for start, part in slices(table):
            part[:] = numbers.read(first + start, first + start + len(part))
        return cls(first, table)


class _Outcome(NamedTuple):
    run: Run | None
    entries: int
    loops: int
    shape: BlockFindings


def renumber(
    job: Job, graphs: Sequence[JoinInput], numbers: Sequence[Numbers], plan: JoinPlan
) -> Renumbered:
    """Write the rows of `graphs` as runs, using their new `numbers`, and return the runs.

    Also check that each store holds a simple undirected graph.
    """
    total = Renumbered()
    work = sum(len(_windows(graph, plan)) * graph.store.size.entries for graph in graphs)
    done = written = 0
    with job.progress.phase("renumber", work) as advance:
        for index, graph in enumerate(graphs):
            for block, outcome in _scan(job, f"rows-{index}", graph, numbers[index], plan):
                total.entries += outcome.entries
                total.loops += outcome.loops
                if outcome.run:
                    total.runs.append(outcome.run)
                    written += outcome.run.size
                done += block.entries
                advance(block.entries)
                job.project_disk(written, done, work)
    return total


def _windows(graph: JoinInput, plan: JoinPlan) -> range:
    """Return the first vertex of each window of `graph`."""
    return range(0, graph.reader.vertices, plan.window)


def find_blocks(job: Job, graph: JoinInput, plan: JoinPlan) -> tuple[list[Block], int]:
    """Return the blocks of `graph`, and the most keys that `make_keys` can write for a block."""
    blocks = blocks_between(graph.store, find_cuts(job, graph.store, plan.threads)[0])
    keys = (block.entries + block.last + 1 - block.first for block in blocks)
    return blocks, max(keys, default=0)


def draw_salt(job: Job) -> int:
    """Return the random salt for the hash that checks a graph's symmetry.

    It is saved in the checkpoint, so that a resumed job uses the same salt.
    """
    return job.once("salt", lambda: secrets.randbits(62))


def _scan(
    job: Job, name: str, graph: JoinInput, numbers: Numbers, plan: JoinPlan
) -> Iterator[tuple[Block, _Outcome]]:
    """Renumber `graph` window by window, and yield each block with its outcome in each window."""
    blocks, most_keys = find_blocks(job, graph, plan)
    buffers, salt = Pool(_buffers, most_keys), draw_salt(job)
    table = np.empty(min(plan.window, graph.reader.vertices), np.uint32)
    for first in _windows(graph, plan):
        window = Window.load(numbers, first, table[: graph.reader.vertices - first])
        step, structure = f"{name}-{first}", Structure(graph.name)
        shared = numbers, window, job.folder / step, salt, buffers
        outcomes = job.map(_renumber_block, blocks, *shared, threads=plan.threads, name=step)
        for block, outcome in zip(blocks, outcomes, strict=True):
            structure.add(outcome.shape)
            yield block, outcome
        structure.finish()


def _buffers(keys: int) -> tuple[np.ndarray, np.ndarray]:
    return np.empty(keys, np.uint64), key_buffer(keys, budget.FRAME_KEYS)


def _renumber_block(
    block: Block, numbers: Numbers, window: Window, folder: Location, salt: int, pool: Pool
) -> _Outcome:
    rows = block.read()
    shape = inspect_block(block, rows, salt)
    rows.vertices[:] = numbers.read(block.first, block.last + 1)
    with pool.lend() as (keys, room):
        count, entries, loops = make_keys(rows, window, keys)
        if not count:
            return _Outcome(None, entries, loops, shape)
        sort_keys(keys[:count])
        keys = keys[: drop_repeats(keys[:count])]
        run = write_run(folder, str(block.number), keys, room, budget.FRAME_KEYS)
    return _Outcome(run, entries, loops, shape)


@jit
def make_keys(rows: Rows, window: Window, keys: np.ndarray) -> tuple[int, int, int]:
    """Write into `keys` a key for each entry of `rows` whose neighbor lies in `window`.

    In `rows`, the vertices must have their new numbers already, and the neighbors their old ones. A
    vertex without neighbors gets a self-loop key, so that it is not lost.

    Return three counts: the keys written, the keys that came from entries, and the entries that
    were left out because both ends became the same vertex.
    """
    vertices, degrees, neighbors = rows
    first, numbers = np.uint64(window.first), window.numbers
    last = np.uint64(len(neighbors) - 1)
    count = stop = lone = loops = np.uint64(0)
    for i in range(len(vertices)):
        u, start = np.uint64(vertices[i]), stop
        stop += degrees[i]
        if u == _DROPPED:
            continue
        if start == stop:
            keys[count] = u << HALF | u
            count, lone = count + ONE, lone + ONE
        for at in range(start, stop):
            prefetch(numbers, signed(neighbors[min(at + _AHEAD, last)]) - window.first)
            place = np.uint64(neighbors[at]) - first
            v = np.uint64(numbers[place]) if place < np.uint64(len(numbers)) else _DROPPED
            if v == u:
                loops += ONE
            elif v != _DROPPED:
                keys[count] = u << HALF | v
                count += ONE
    return signed(count), signed(count - lone), signed(loops)
