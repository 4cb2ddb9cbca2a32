"""Turn row groups into sorted runs (files) of edges, once their labels have vertex numbers.

A *row group* is a batch of edges, stored as indexes into its own dictionary of labels. Its
*segment* is that dictionary in sorted order, and its *ranks* are those labels' vertex numbers.

In a crawl, a group is *dense*: it has several edges for each label. A dense group is sorted by
counting sort on the positions in its segment, and renumbered afterward. Other groups are renumbered
first, and then sorted a few at a time like any edges between numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base.budget.sort import SortPlan
from fastcolor_ooc.converters.build.pack import Buffers, Packed, pack, pack_part
from fastcolor_ooc.converters.source import Edges, Tally
from fastcolor_ooc.extsort.edges.counting import sort_both_ways
from fastcolor_ooc.extsort.edges.keys import drop_repeats
from fastcolor_ooc.extsort.edges.runs import write_run
from fastcolor_ooc.extsort.labels.collect import RowGroup
from fastcolor_ooc.extsort.labels.merge import Ranks, RankTable
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.jit import jit
from fastcolor_ooc.runtime.job import Job

# Limits on the groups that one task sorts together. Smaller tasks would write short runs, which
# slow the merge. Larger ones would share the work less evenly, and lose more in a crash.
PART_EDGES = 2**21
_PART_GROUPS = 32


@dataclass(frozen=True)
class NumberedPart:
    """The row groups that one task sorts, each with its ranks."""

    groups: list[tuple[RowGroup, Ranks]]
    files: list[Location]  # can be deleted once this part and all earlier ones are read

    @property
    def size(self) -> int:
        return sum(group.rows for group, _ in self.groups)

    def batches(self, tally: Tally) -> Iterator[Edges]:
        return (Edges(*rows) for group, ranks in self.groups for rows in group.batches(ranks))


@dataclass(frozen=True)
class NumberedParts:
    """All row groups of an input. Iterating yields them in parts, each dense group by itself."""

    groups: list[RowGroup]
    ranks: RankTable
    folder: Location

    def __iter__(self) -> Iterator[NumberedPart]:
        taken: list[tuple[RowGroup, Ranks]] = []
        edges = 0
        for index, group in enumerate(self.groups):
            is_full = edges + group.rows > PART_EDGES or len(taken) == _PART_GROUPS
            if taken and (is_full or _is_dense(group) or _is_dense(taken[0][0])):
                yield NumberedPart(taken, [file for group, _ in taken for file in group.files])
                taken, edges = [], 0
            taken.append((group, self.ranks[index]))
            edges += group.rows
        yield NumberedPart(taken, [self.folder])


def pack_numbered(job: Job, parts: NumberedParts, plan: SortPlan) -> Packed:
    """Sort the edges of `parts` into runs, and return the runs with their counts."""
    edges = sum(group.rows for group in parts.groups)
    return pack(job, "numbered", parts, plan, first=0, size=edges, unit="edges", task=_pack_part)


def _is_dense(group: RowGroup) -> bool:
    """Return whether `group` has at least two edges per label, and so suits the counting sort.

    A small group never counts as dense, since its runs would be too short.
    """
    return group.rows >= max(2 * group.segment.keys, PART_EDGES // 8)


def _pack_part(
    task: tuple[int, NumberedPart],
    folder: Location,
    plan: SortPlan,
    first: int,
    pool: Pool[Buffers],
) -> Packed:
    index, part = task
    if not (part.groups and _is_dense(part.groups[0][0])):
        return pack_part(task, folder, plan, first, pool)
    ((group, ranks),) = part.groups
    packed, numbers = Packed(consumed=part.files, edges=group.rows, size=group.rows), ranks.load()
    with pool.lend() as (keys, room, spare):
        for sources, targets in _fill(group, keys.view(np.uint32).reshape(2, -1)):
            name, count = f"{index}-{len(packed.forward)}", len(sources)
            packed.loops += int(np.count_nonzero(sources == targets))
            sort_both_ways(sources, targets, numbers, room.view(np.uint32), keys, spare)
            for runs, own, mark in (packed.forward, keys, "f"), (packed.backward, spare, "b"):
                distinct = own[: drop_repeats(own[:count])]
                runs.append(write_run(folder, name + mark, distinct, room, plan.frame_keys))
    return packed


def _fill(group: RowGroup, columns: np.ndarray) -> Iterator[list[np.ndarray]]:
    """Yield the edges of `group` as sources and targets, given as positions in its segment.

    The two rows of `columns` are the buffers. If the edges do not fit, they come in several batches
    of about equal size.
    """
    (places,), fills = group.places.load(), -(-group.rows // columns.shape[1])
    most, held = -(-group.rows // fills), 0
    for batch in group.id_batches():
        while len(batch[0]):
            taken = min(len(batch[0]), most - held)
            for column, ids in zip(columns, batch, strict=True):
                _look_up(places, ids[:taken], column[held:])
            held, batch = held + taken, [ids[taken:] for ids in batch]
            if held == most:
                yield [column[:held] for column in columns]
                held = 0
    if held:
        yield [column[:held] for column in columns]


@jit
def _look_up(table: np.ndarray, ids: np.ndarray, out: np.ndarray) -> None:
    """Set `out[i] = table[ids[i]]`, without the 64-bit copy of `ids` that NumPy would make."""
    for i in range(len(ids)):
        out[i] = table[ids[i]]
