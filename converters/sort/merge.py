"""The sort's second step: runs are cut into ranges of keys, and each range is merged alone.

Ranges are cut by counting frames, so each fits in memory however the keys are skewed; a giant
row simply spans several. Where more runs overlap than one range can read, the smallest are
first merged into longer ones.
"""

import heapq
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from converters.sort.keys import HALF, LOW, drop_repeats, merge_keys
from converters.sort.runs import END, Run, decode, key_buffer, write_run
from fastcolor_ooc.budget import SortPlan
from fastcolor_ooc.compiled import kernel, signed
from fastcolor_ooc.files import Location
from fastcolor_ooc.job import Job
from fastcolor_ooc.spill import Spill, read_segments, spill

Made = TypeVar("Made")
_SLICES = 32  # of a full range's neighbors, so that a chunk need not read them all


class Piece(NamedTuple):
    """Consecutive rows. The first and the last may go on in the pieces beside it."""

    arrays: Spill  # vertices, degrees, then the neighbors in slices
    slice_entries: int
    entries: int
    rows: int
    first: int
    last: int


class _Range(NamedTuple):
    name: str
    low: int
    high: int
    segments: list[tuple[Location, int, int]]
    frames: int
    consumed: list[Location]  # runs that end here


def merge(job: Job, runs: list[Run], plan: SortPlan) -> list[Piece]:
    level = 0
    while len(chains := _chains(runs)) > plan.fan_in:
        taken = min(plan.fan_in, len(chains) - plan.fan_in + 1)
        group = [run for chain in chains[:taken] for run in chain]
        runs = [run for chain in chains[taken:] for run in chain]
        runs += _map_ranges(job, f"merged-{level}", _to_run, group, plan)
        level += 1
    return _map_ranges(job, "pieces", _to_piece, runs, plan)


def _chains(runs: list[Run]) -> list[list[Run]]:
    """The fewest lists of runs that do not overlap, the smallest list first."""
    chains: list[list[Run]] = []
    ends: list[tuple[int, int]] = []
    for run in sorted(runs, key=lambda run: run.first):
        if ends and ends[0][0] < run.first:
            chain = heapq.heappop(ends)[1]
        else:
            chain = len(chains)
            chains.append([])
        chains[chain].append(run)
        heapq.heappush(ends, (run.last, chain))
    return sorted(chains, key=lambda chain: sum(run.keys for run in chain))


def _map_ranges(
    job: Job, name: str, make: Callable[..., Made], runs: list[Run], plan: SortPlan
) -> list[Made]:
    outputs = []
    results = job.map(
        _sort_range, _ranges(runs, plan), make, job.folder / name, plan,
        threads=plan.merge_threads, name=name,
    )  # fmt: skip
    with job.progress.phase("merge", sum(run.keys for run in runs)) as advance:
        for made, keys, consumed in results:
            outputs.append(made)
            job.journal.discard(*consumed)
            advance(keys)
    # Until now, a resumed job needed the fences to cut the same ranges.
    job.journal.discard(*(run.fences.file for run in runs))
    return outputs


@dataclass
class _Cursor:
    run: Run
    firsts: memoryview
    offsets: memoryview
    start: int = 0  # the frames of the range being cut
    stop: int = 0


def _ranges(runs: list[Run], plan: SortPlan) -> Iterator[_Range]:
    """Sweep up the keys, holding the fences of only the runs that the sweep is inside."""
    upcoming = sorted((run.first, index) for index, run in enumerate(runs))
    cursors: dict[int, _Cursor] = {}
    low = number = 0
    while cursors or upcoming:
        frames = len(cursors)
        while upcoming and frames < plan.range_keys // plan.frame_keys:
            index = upcoming[0][1]
            if index not in cursors:
                firsts, offsets = runs[index].fences.load()
                cursors[index] = _Cursor(runs[index], firsts.data, offsets.data)
            cursor = cursors[index]
            cursor.stop += 1
            frames += 1
            if cursor.stop < len(cursor.firsts):
                heapq.heapreplace(upcoming, (cursor.firsts[cursor.stop], index))
            else:
                heapq.heappop(upcoming)
        high = upcoming[0][0] if upcoming else END
        segments = [(c.run.file, c.offsets[c.start], c.offsets[c.stop]) for c in cursors.values()]
        segments.sort(key=lambda segment: segment[2] - segment[1])
        ended = [index for index, cursor in cursors.items() if cursor.run.last < high]
        consumed = [cursors.pop(index).run.file for index in ended]
        yield _Range(str(number), low, high, segments, frames, consumed)
        for cursor in cursors.values():
            cursor.start = cursor.stop - 1
        low, number = high, number + 1


def _sort_range(
    task: _Range, make: Callable[..., Made], folder: Location, plan: SortPlan
) -> tuple[Made, int, list[Location]]:
    keys, spare = (key_buffer(task.frames * plan.frame_keys, plan.frame_keys) for _ in range(2))
    ends = [0]
    for (file, _, _), frames in zip(task.segments, read_segments(task.segments), strict=True):
        ends.append(decode(file, frames, keys, ends[-1], task.low, task.high))
    keys, spare = merge_keys(keys, spare, ends)
    distinct = keys[: drop_repeats(keys[: ends[-1]])]
    return make(folder, task.name, distinct, spare, plan), ends[-1], task.consumed


def _to_run(folder: Location, name: str, keys: np.ndarray, room: np.ndarray, plan: SortPlan) -> Run:
    return write_run(folder, name, keys, room, plan.frame_keys)


def _to_piece(
    folder: Location, name: str, keys: np.ndarray, room: np.ndarray, plan: SortPlan
) -> Piece:
    words = room.view(np.uint32)
    neighbors, vertices = words[: len(keys)], words[len(keys) : 2 * len(keys)]
    degrees = keys.view(np.uint32)  # each is written after its key has been read
    rows, entries = _split(keys, vertices, degrees, neighbors)
    step = max(1, plan.range_keys // _SLICES)
    slices = (neighbors[start : min(entries, start + step)] for start in range(0, entries, step))
    arrays = spill(folder / name, [vertices[:rows], degrees[:rows], *slices])
    return Piece(arrays, step, entries, rows, int(vertices[0]), int(vertices[rows - 1]))


@kernel
def _split(
    keys: np.ndarray, vertices: np.ndarray, degrees: np.ndarray, neighbors: np.ndarray
) -> tuple[int, int]:
    """Keys to rows, without their self-loops."""
    rows = entries = start = np.uint64(0)
    last = keys[0] >> HALF
    for i in range(len(keys)):
        u, v = keys[i] >> HALF, keys[i] & LOW
        if u != last:
            vertices[rows], degrees[rows] = last, entries - start
            rows += np.uint64(1)
            last, start = u, entries
        if u != v:
            neighbors[entries] = v
            entries += np.uint64(1)
    vertices[rows], degrees[rows] = last, entries - start
    return signed(rows) + 1, signed(entries)
