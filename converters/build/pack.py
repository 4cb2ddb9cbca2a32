"""Turn the input's edges into sorted runs: the first step of the external sort.

A *part* is a piece of the input that one task reads. The task packs each edge (u, v) into a 64-bit
*key*, `u << 32 | v`. It sorts the keys and writes them to a scratch file, a *forward run*. Then it
swaps u and v and writes a *backward run*.

Labels that do not fit in 32 bits are *wide*. From the first batch with such a label on, the edges
of a part are saved unsorted, so that their labels can be numbered later.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.sort import SortPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.converters.source import MAX_VERTICES, Edges, Part, Tally
from fastcolor_ooc.extsort.edges.keys import HALF, LOW, drop_repeats, sort_keys, transpose
from fastcolor_ooc.extsort.edges.runs import END, Run, decode, key_buffer, write_run
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, read_scratch, spill

# The keys that are decoded at a time when a run is read back. They take 1 MiB, which is little
# memory, yet enough that the cost of Python for each batch does not matter.
_BATCH_KEYS = 2**17
# The batches of wide edges that make one part when they are read back. Much larger parts would
# leave threads without work, and much smaller ones would each add scratch files.
_WIDE_BATCHES = 16


@dataclass
class Packed:
    """The runs that were made from one or more parts, and counts of what was read."""

    forward: list[Run] = field(default_factory=list)
    backward: list[Run] = field(default_factory=list)
    wide: list[Spill] = field(default_factory=list)  # arrays of sources and of targets, alternating
    consumed: list[Location] = field(default_factory=list)  # scratch files that are now used up
    tally: Tally = field(default_factory=Tally)
    edges: int = 0  # as read, including self-loops and duplicates
    loops: int = 0
    size: int = 0  # the sum of `Part.size`, for progress

    @property
    def runs(self) -> list[Run]:
        return self.forward + self.backward

    def add(self, other: "Packed") -> None:
        self.forward += other.forward
        self.backward += other.backward
        self.wide += other.wide
        self.tally.add(other.tally)
        self.edges += other.edges
        self.loops += other.loops
        self.size += other.size

    def parts(self) -> list[Part[Edges]]:
        """Return parts that read these edges back from scratch. Some duplicates are gone."""
        step = 2 * _WIDE_BATCHES
        wide = [_WidePart(s, at, step) for s in self.wide for at in range(0, s.groups, step)]
        return [*map(_RunPart, self.forward), *wide]


class Buffers(NamedTuple):
    """The arrays that one thread reuses from task to task."""

    keys: np.ndarray
    room: np.ndarray  # for the encoded keys, and as working space
    # Only a counting sort writes to this. Such a task holds no input, so it has the memory for it.
    spare: np.ndarray

    @classmethod
    def of(cls, plan: SortPlan) -> "Buffers":
        keys, spare = np.empty((2, plan.run_keys), np.uint64)
        return cls(keys, key_buffer(plan.run_keys, plan.frame_keys), spare)


def pack_part(
    task: tuple[int, Part[Edges]], folder: Location, plan: SortPlan, first: int, pool: Pool
) -> Packed:
    """Write the edges of one numbered part as sorted runs in `folder`, and return the result.

    `first` is subtracted from each label in the runs. `pool` lends the `Buffers`.
    """
    index, part = task
    packed, held = Packed(consumed=list(getattr(part, "files", ())), size=part.size), 0

    def flush(keys: np.ndarray) -> None:
        name = f"{index}-{len(packed.forward)}"
        sort_keys(keys)
        keys = keys[: drop_repeats(keys)]
        packed.forward.append(write_run(folder, f"{name}f", keys, room, plan.frame_keys))
        transpose(keys, room)
        packed.backward.append(write_run(folder, f"{name}b", keys, room, plan.frame_keys))

    with pool.lend() as (keys, room, _):
        batches = _columns(part, packed, plan.run_keys)
        for sources, targets in batches:
            if held + len(sources) > plan.run_keys:
                flush(keys[:held])
                held = 0
            if not _pack(sources, targets, first, keys[held:]):
                rest = chain([sources, targets], chain.from_iterable(batches))
                packed.wide.append(spill(folder / f"{index}-wide", rest))
                break
            held += len(sources)
        if held:
            flush(keys[:held])
    return packed


def pack(
    job: Job,
    name: str,
    parts: Iterable[Part[Edges]],
    plan: SortPlan,
    *,
    first: int,
    size: int | None,
    unit: str,
    local: bool = False,
    task: Callable[..., Packed] = pack_part,
) -> Packed:
    """Write all `parts` as sorted runs, in parallel, and return the combined result.

    `first` is subtracted from each label in the runs. `size` is the total size of the parts in
    `unit`, for progress. `name` names the checkpoint and the scratch folder. `local` keeps the
    tasks on this machine.
    """
    total, written = Packed(), 0
    tasks, shared = enumerate(parts), (job.folder / name, plan, first, Pool(Buffers.of, plan))
    with job.progress.phase("read" if unit == "B" else "sort", size, unit) as advance:
        for packed in job.map(
            task, tasks, *shared, threads=plan.read_threads, ahead=1, name=name, local=local
        ):
            total.add(packed)
            job.checkpoint.discard(*packed.consumed)
            advance(packed.size)
            written += sum(run.size for run in packed.runs) + sum(w.bounds[-1] for w in packed.wide)
            job.project_disk(written, total.size, size)
    return total


def _columns(part: Part[Edges], packed: Packed, most: int) -> Iterator[list[np.ndarray]]:
    """Yield the edges of `part` as arrays of at most `most` sources and targets.

    The edges and self-loops are counted into `packed`.
    """
    for batch in part.batches(packed.tally):
        stop_if_canceled()
        sources, targets = (np.require(column, np.int64, ["C", "W"]) for column in batch)
        packed.edges += len(sources)
        packed.loops += int(np.count_nonzero(sources == targets))
        for start in range(0, len(sources), most):
            yield [sources[start : start + most], targets[start : start + most]]


@jit
def _pack(sources: np.ndarray, targets: np.ndarray, first: int, keys: np.ndarray) -> bool:
    """Fill `keys` with the edges, and return whether each label minus `first` fits in 32 bits."""
    most = np.uint64(0)
    for i in range(len(sources)):
        u, v = np.uint64(sources[i] - first), np.uint64(targets[i] - first)
        keys[i] = u << HALF | v
        most = max(most, max(u, v))
    return bool(most < np.uint64(MAX_VERTICES))


@dataclass(frozen=True)
class _RunPart:
    """A part that reads the edges of one run back."""

    run: Run

    @property
    def size(self) -> int:
        return self.run.size

    def batches(self, tally: Tally) -> Iterator[Edges]:
        offsets = self.run.frame_index.load(1)[0]
        step = max(1, _BATCH_KEYS // self.run.frame_keys)
        room = np.empty(step * self.run.frame_keys, np.uint64)
        for frame in range(0, len(offsets) - 1, step):
            start, stop = offsets[frame], offsets[min(frame + step, len(offsets) - 1)]
            frames = read_scratch(self.run.file, int(start), int(stop))
            keys = room[: decode(self.run.file, frames, room, 0, 0, END)]
            yield Edges((keys >> HALF).view(np.int64), (keys & LOW).view(np.int64))


@dataclass(frozen=True)
class _WidePart:
    """A part that reads back up to `arrays` arrays of saved wide labels, from array `first` on."""

    columns: Spill
    first: int
    arrays: int

    @property
    def size(self) -> int:
        return self.columns.bounds[-1] * len(self._starts()) * 2 // self.columns.groups

    def batches(self, tally: Tally) -> Iterator[Edges]:
        return (Edges(*self.columns.load(at, at + 2)) for at in self._starts())

    def _starts(self) -> range:
        return range(self.first, min(self.first + self.arrays, self.columns.groups), 2)
