"""The sort's second step: runs are cut into ranges of keys, and each range is merged alone.

A giant row simply spans several ranges. Where more runs overlap than one range can read, the
smallest are first merged into longer ones.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from fastcolor_ooc.base.budget import SortPlan
from fastcolor_ooc.extsort.edges.keys import HALF, LOW, drop_repeats, merge_keys
from fastcolor_ooc.extsort.edges.runs import END, Run, decode, key_buffer, write_run
from fastcolor_ooc.extsort.ranges import Range, cut_ranges, find_chains
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, read_segments, spill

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


def merge(job: Job, runs: list[Run], plan: SortPlan) -> list[Piece]:
    level = 0
    while len(chains := find_chains(runs)) > plan.fan_in:
        taken = min(plan.fan_in, len(chains) - plan.fan_in + 1)
        group = [runs[index] for chain in chains[:taken] for index in chain]
        runs = [runs[index] for chain in chains[taken:] for index in chain]
        runs += _map_ranges(job, f"merged-{level}", _to_run, group, plan)
        level += 1
    return _map_ranges(job, "pieces", _to_piece, runs, plan)


def _map_ranges(
    job: Job, name: str, make: Callable[..., Made], runs: list[Run], plan: SortPlan
) -> list[Made]:
    outputs = []
    ranges = cut_ranges(runs, find_chains(runs), plan.range_keys, plan.range_keys)
    results = job.map(
        _sort_range, enumerate(ranges), make, job.folder / name, plan,
        threads=plan.merge_threads, name=name,
    )  # fmt: skip
    with job.progress.phase("merge", sum(run.keys for run in runs)) as advance:
        for made, keys, ended in results:
            outputs.append(made)
            job.checkpoint.discard(*(runs[index].file for index in ended))
            advance(keys)
    # Until now, a resumed job needed the fences to cut the same ranges.
    job.checkpoint.discard(*(run.fences.file for run in runs))
    return outputs


def _sort_range(
    task: tuple[int, Range], make: Callable[..., Made], folder: Location, plan: SortPlan
) -> tuple[Made, int, list[int]]:
    number, (low, high, owned, ended) = task
    frames = sorted((frame for _, frame in owned), key=lambda frame: frame.keys)
    keys, spare = (key_buffer(sum(f.keys for f in frames), plan.frame_keys) for _ in range(2))
    ends = [0]
    for frame, code in zip(frames, read_segments(frame[:3] for frame in frames), strict=True):
        ends.append(decode(frame.file, code, keys, ends[-1], low, high or END))
    keys, spare = merge_keys(keys, spare, ends)
    distinct = keys[: drop_repeats(keys[: ends[-1]])]
    return make(folder, str(number), distinct, spare, plan), ends[-1], ended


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


@jit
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
