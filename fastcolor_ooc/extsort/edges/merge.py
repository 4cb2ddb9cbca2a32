"""Merge sorted runs of edges into the rows of the graph: the second step of the external sort.

The *key* of the edge (u, v) is `u << 32 | v`. A *run* is a scratch file of sorted keys, which is
read in small units called *frames*. A *chain* is a series of runs whose keys do not overlap. A
*row* lists the neighbors of one vertex.

The keys are cut into *ranges* that fit in memory, and each range is merged on its own into a
*piece*: a scratch file of rows. A very long row spans several pieces. If there are more chains than
a range can read at once (the *fan-in*), the smallest chains are first merged into longer ones.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from fastcolor_ooc.base.budget.sort import SortPlan
from fastcolor_ooc.extsort.edges.keys import HALF, LOW, drop_repeats, merge_keys
from fastcolor_ooc.extsort.edges.runs import END, Run, decode, key_buffer, write_run
from fastcolor_ooc.extsort.ranges import Chain, Frame, Range, cut_ranges, find_chains
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, read_segments, spill

Made = TypeVar("Made")
# The most frames that `_cut` joins into one. Larger units would fill the ranges less evenly.
_LONGEST_STRIDE = 8
# A full piece is stored in this many slices, so that a part of it can be read without the rest.
_SLICES = 32


class RowSlice(NamedTuple):
    """Describes some consecutive rows of a piece.

    The first row may begin in the previous slice, and the last row may continue in the next.
    """

    bounds: tuple[int, int]  # where the piece's file holds the vertices and their degrees
    first: int
    last: int
    rows: int
    entries: int


class Piece(NamedTuple):
    """The rows that were made from one range of keys, as stored in a scratch file."""

    neighbors: Spill  # the neighbors of all rows, as arrays of `slice_entries` each
    slice_entries: int
    entries: int
    rows: list[RowSlice]


class _Task(NamedTuple):
    """One range to merge: the keys from `low` to below `high`, and the frames that hold them."""

    low: int
    high: int
    chains: list[list[Frame]]  # the frames of each chain, shortest chain first
    ended: list[int]  # the runs that no later range reads


def merge(job: Job, runs: list[Run], plan: SortPlan, prefix: str = "") -> list[Piece]:
    """Merge the `runs` into rows, and return the pieces in ascending order.

    `prefix` goes before the names of the checkpoints and scratch folders, to keep them apart from
    those of another merge in the same job.
    """
    runs = reduce_chains(job, runs, plan.fan_in, plan, prefix)
    return _map_ranges(job, f"{prefix}pieces", write_piece, runs, plan)


def reduce_chains(job: Job, runs: list[Run], most: int, plan: SortPlan, prefix: str) -> list[Run]:
    """Merge the smallest chains until at most `most` chains are left, and return all their runs."""
    level = 0
    while len(chains := find_chains(runs)) > most:
        taken = min(plan.fan_in, len(chains) - most + 1)
        group = [runs[index] for members in chains[:taken] for index in members]
        runs = [runs[index] for members in chains[taken:] for index in members]
        runs += _map_ranges(job, f"{prefix}merged-{level}", _to_run, group, plan)
        level += 1
    return runs


def _map_ranges(
    job: Job, name: str, make: Callable[..., Made], runs: list[Run], plan: SortPlan
) -> list[Made]:
    """Merge each range of the `runs`, and return what `make` builds from each range's keys."""
    outputs = []
    chains = find_chains(runs)
    tasks = enumerate(_tasks(_cut(runs, chains, plan), chains))
    results = job.map(
        _sort_range, tasks, make, job.folder / name, plan, Pool(_buffers, plan),
        threads=plan.merge_threads, name=name,
    )  # fmt: skip
    with job.progress.phase("merge", sum(run.keys for run in runs)) as advance:
        for made, keys, ended in results:
            outputs.append(made)
            job.checkpoint.discard(*(runs[index].file for index in ended))
            advance(keys)
    # Until now, a resumed job needed the indexes to cut the same ranges.
    job.checkpoint.discard(*(run.frame_index.file for run in runs))
    return outputs


def _cut(runs: list[Run], chains: list[Chain], plan: SortPlan) -> Iterator[Range]:
    """Yield the ranges of keys into which the `runs` are cut.

    Finding the cuts takes a serial step for each frame. To save steps, neighboring frames are
    joined where their keys lie so close together that a cut will seldom fall between them. The more
    chains there are, the fewer frames are joined.
    """
    keys = sum(run.keys for run in runs)
    if runs:
        span = max(run.last for run in runs) - min(run.first for run in runs)
        narrow = span * min(keys, plan.range_keys) // keys // _SLICES
        stride = min(_LONGEST_STRIDE, plan.fan_in // len(chains))
        runs = [run._replace(stride=stride, narrow=narrow) for run in runs]
    return cut_ranges(runs, chains, plan.range_keys, plan.range_keys)


def _tasks(ranges: Iterator[Range], chains: list[Chain]) -> Iterator[_Task]:
    places = {
        run: (number, at) for number, runs in enumerate(chains) for at, run in enumerate(runs)
    }
    for low, high, owned, ended in ranges:
        by_chain = defaultdict(list)
        for run, frame in sorted(owned, key=lambda entry: places[entry[0]]):
            by_chain[places[run][0]].append(frame)
        by_size = sorted(by_chain.values(), key=lambda frames: sum(frame.keys for frame in frames))
        yield _Task(low, high or END, by_size, ended)


def _buffers(plan: SortPlan) -> list[np.ndarray]:
    return [key_buffer(plan.range_keys, plan.frame_keys) for _ in range(2)]


def _sort_range(
    task: tuple[int, _Task], make: Callable[..., Made], folder: Location, plan: SortPlan, pool: Pool
) -> tuple[Made, int, list[int]]:
    """Read and merge one range.

    Return the result of `make`, the number of keys read, and the runs that no later range needs.
    """
    number, (low, high, chains, ended) = task
    codes, ends = read_segments(frame[:3] for frames in chains for frame in frames), [0]
    with pool.lend() as (keys, spare):
        for frames in chains:
            count = ends[-1]
            for frame in frames:
                count = decode(frame.file, next(codes), keys, count, low, high)
            ends.append(count)
        keys, spare = merge_keys(keys, spare, ends)
        return make(folder, str(number), keys[: ends[-1]], spare, plan), ends[-1], ended


def _to_run(folder: Location, name: str, keys: np.ndarray, room: np.ndarray, plan: SortPlan) -> Run:
    return write_run(folder, name, keys[: drop_repeats(keys)], room, plan.frame_keys)


def write_piece(
    folder: Location, name: str, keys: np.ndarray, room: np.ndarray, plan: SortPlan
) -> Piece:
    """Turn the sorted `keys` into rows, write them to `folder / name`, and return the piece.

    `keys` is overwritten. `room` is working space of at least the same size.
    """
    words = room.view(np.uint32)
    neighbors, vertices = words[: len(keys)], words[len(keys) : 2 * len(keys)]
    degrees = keys.view(np.uint32)  # each is written after its key has been read
    rows, entries = _split(keys, vertices, degrees, neighbors)
    step = max(1, plan.range_keys // _SLICES)
    lists = _slices(neighbors[:entries], step)
    ids, counts = _slices(vertices[:rows], step), _slices(degrees[:rows], step)
    arrays = spill(folder / name, [*lists, *chain.from_iterable(zip(ids, counts, strict=True))])
    bounds, ends = arrays.bounds[len(lists) :: 2], (int(part.sum()) for part in counts)
    row_slices = [
        RowSlice(span, int(part[0]), int(part[-1]), len(part), total)
        for span, part, total in zip(pairwise(bounds), ids, ends, strict=True)
    ]
    return Piece(Spill(arrays.file, arrays.bounds[: len(lists) + 1]), step, entries, row_slices)


def _slices(array: np.ndarray, step: int) -> list[np.ndarray]:
    return [array[start : start + step] for start in range(0, len(array), step)]


@jit
def _split(
    keys: np.ndarray, vertices: np.ndarray, degrees: np.ndarray, neighbors: np.ndarray
) -> tuple[int, int]:
    """Turn the sorted `keys` into rows, dropping repeated keys and self-loops.

    Return the number of rows and the number of neighbors that were written.
    """
    rows = entries = start = np.uint64(0)
    last, before = keys[0] >> HALF, ~np.uint64(0)
    for i in range(len(keys)):
        key = keys[i]
        u, v = key >> HALF, key & LOW
        if u != last:
            vertices[rows], degrees[rows] = last, entries - start
            rows += np.uint64(1)
            last, start = u, entries
        neighbors[entries] = v
        entries += np.uint64((u != v) & (key != before))
        before = key
    vertices[rows], degrees[rows] = last, entries - start
    return signed(rows) + 1, signed(entries)
