"""Merge sorted files of keys, and find the rank of every key: the second step of numbering labels.

A *key* is a label as a string of bytes, and its *rank* is its position among all distinct keys. A
*segment* is a scratch file of sorted keys, which is read in units called *frames*. A *chain* is a
series of segments whose keys do not overlap. A *dictionary* removes repeated keys in memory.

Chains are merged in *groups*. A group is cut into *ranges* of keys that fit a dictionary, and one
task turns each range into a new segment. The task also writes *links*: for each key that it read,
the position of that key in the new segment. So each group becomes one chain. This repeats, *level*
by level, until one chain is left, in which a key's position is its rank. Following the links back
through the levels gives the ranks for the original segments.

Most labels of an edge list occur in many segments, but take room in a dictionary only once. So the
first level *overcommits*: it gives each range several times as many keys as would fit if all were
distinct. If the dictionary does fill up, the task starts another segment, in another chain. A range
that fits with all its repeats is merged without hashing.

Long keys make the groups smaller. The result depends on nothing but the keys.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.sort import RankPlan
from fastcolor_ooc.base.cancel import stop_if_canceled
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.dictionary import Dictionary, Merger
from fastcolor_ooc.extsort.labels.keys import window
from fastcolor_ooc.extsort.labels.segments import Segment, text_bytes, unpack_keys, write_segment
from fastcolor_ooc.extsort.ranges import Chain, Range, cut_ranges, find_chains
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.executor import Pool
from fastcolor_ooc.runtime.job import Job
from fastcolor_ooc.runtime.spill import Spill, read_segments, spill

# A range has room for this many frames of each chain. One of them is shared with the previous range
# and read twice, so with fewer, most of the reading would be repeated.
_OVERLAP = 3
# The most dictionaries' worth of keys in a range of the first level. With much more, dictionaries
# would often fill up, and each overflow adds a chain to the next level.
_OVERCOMMIT = 8


class Ranks(NamedTuple):
    """Tells where to find the ranks of one segment's keys. Ranks must be below 2^32."""

    keys: int
    first: int  # without `links`, the ranks are consecutive and start here
    links: tuple[tuple[Spill, int], ...]  # stored arrays, each with the number to add to get ranks

    def load(self) -> np.ndarray:
        """Return the rank of each key of the segment, as a uint32 array."""
        if not self.links:
            return np.arange(self.first, self.first + self.keys, dtype=np.uint32)
        ranks, done = np.empty(self.keys, np.uint32), 0
        for span, base in self.links:
            for places in span.load():
                np.add(places, base, out=ranks[done : done + len(places)])
                done += len(places)
        return ranks


class RankMap(NamedTuple):
    """The links into one merged segment, in a scratch file.

    The file has an array for each stretch of input keys, which gives their positions in the merged
    segment, or later their ranks.
    """

    file: Location
    owners: np.ndarray  # the input segment that each array is about, ascending
    offsets: np.ndarray


class _Level(NamedTuple):
    """One level of merging. `links` has an item for each segment that the level made."""

    counts: list[int]  # the number of keys in each segment that went in
    links: list[RankMap]


@dataclass(frozen=True)
class Merged:
    """The result of `merge`: all distinct keys as one chain, and the links that lead to them."""

    job: Job
    name: str
    plan: RankPlan
    segments: list[Segment]
    chain: Chain  # the indices of all `segments`, in the order of their keys
    levels: list[_Level]

    @property
    def count(self) -> int:
        return sum(segment.keys for segment in self.segments)

    @property
    def ordered(self) -> list[Segment]:
        return [self.segments[index] for index in self.chain]

    def ranks(self) -> "RankTable":
        """Follow the links, and return the ranks for the segments that were given to `merge`."""
        counts = [segment.keys for segment in self.segments]
        bases, rank = [0] * len(counts), 0
        for index in self.chain:
            bases[index], rank = rank, rank + counts[index]
        if not self.levels:
            return RankTable(counts, [], bases)
        table = RankTable(*self.levels[-1], bases)
        for depth, level in reversed(list(enumerate(self.levels[:-1]))):
            tasks = ((links, table[index]) for index, links in enumerate(level.links))
            name, threads = f"{self.name}-ranks-{depth}", self.plan.merge_threads
            resolved = []
            with self.job.progress.phase("labels", len(level.links), "ranges", "(rank)") as advance:
                results = self.job.map(_resolve, tasks, threads=threads, name=name)
                for links, old in zip(results, level.links, strict=True):
                    resolved.append(links)
                    self.job.checkpoint.discard(old.file)
                    advance(1)
            self.job.checkpoint.discard(*(links.file for links in table.links))
            table = RankTable(level.counts, resolved, [0] * len(resolved))
        return table


class RankTable:
    """Gives the `Ranks` of input segment i as `table[i]`, building them on demand."""

    def __init__(self, counts: list[int], links: list[RankMap], bases: list[int]) -> None:
        """Index the `links` by input segment. `counts` has the number of keys in each segment.

        `bases[i]` is added to the positions in `links[i]` to give ranks. If there are no links,
        `bases[i]` is the first rank of segment i.
        """
        self._counts, self.links, self._bases = counts, links, bases
        self._first, self._last = np.full(len(counts), len(links)), np.zeros(len(counts), np.int64)
        for index, found in enumerate(links):
            self._first[found.owners] = np.minimum(self._first[found.owners], index)
            self._last[found.owners] = index

    def __getitem__(self, segment: int) -> Ranks:
        if not self.links:
            return Ranks(self._counts[segment], self._bases[segment], ())
        spans = []
        for index in range(self._first[segment], self._last[segment] + 1):
            file, owners, offsets = self.links[index]
            start, stop = offsets[owners.searchsorted([segment, segment + 1])].tolist()
            if stop > start:
                spans.append((Spill(file, (start, stop)), self._bases[index]))
        return Ranks(self._counts[segment], 0, tuple(spans))


def merge(job: Job, name: str, segments: list[Segment], plan: RankPlan) -> Merged:
    """Merge the `segments` into one chain of distinct keys, and return the result.

    `name` names the checkpoints and the scratch folder. The file of a segment is deleted once it
    has been merged into another.
    """
    chains, levels = find_chains(segments), list[_Level]()
    while len(chains) > 1:
        level = _Level([segment.keys for segment in segments], [])
        made, merged = list[Segment](), list[Chain]()
        detail = f"(merge {len(levels) + 1})"
        with job.progress.phase("labels", sum(level.counts), "labels", detail) as advance:
            most = 1 if levels else _OVERCOMMIT
            for number, group in enumerate(_groups(segments, chains, plan, most)):
                step, outputs = f"{name}-merge-{len(levels)}-{number}", defaultdict(list)
                overcommit = min(most, -(-len(group) // plan.fan_in))
                ranges = cut_ranges(segments, group, overcommit * plan.capacity, plan.slice_bytes)
                dictionaries = Pool(Dictionary if overcommit > 1 else Merger, plan.capacity)
                shared = job.folder / name / step, plan, overcommit, dictionaries
                for found, read in job.map(
                    _merge, enumerate(ranges), *shared, threads=plan.merge_threads, name=step
                ):
                    for place, (segment, links) in enumerate(found):
                        outputs[place].append(len(made))
                        made.append(segment)
                        level.links.append(links)
                    advance(read)
                merged += outputs.values()
                job.checkpoint.discard(
                    *(segments[index].file for chain in group for index in chain)
                )
                job.checkpoint.flush()
        levels.append(level)
        segments, chains = made, sorted(merged, key=lambda c: sum(made[i].keys for i in c))
    return Merged(job, name, plan, segments, chains[0] if chains else [], levels)


def _groups(
    segments: list[Segment], chains: list[Chain], plan: RankPlan, overcommit: int
) -> list[list[Chain]]:
    """Divide the `chains` into as few groups as possible that can each be merged within `plan`.

    Short chains are grouped together, since a long chain beside them would cause them to be read in
    many small pieces.
    """
    costs = [
        max(plan.frame_bytes, *(_cost(segments[i], plan, overcommit) for i in chain))
        for chain in chains
    ]
    even = sum(costs) / -(-sum(costs) // plan.capacity)
    groups: list[list[Chain]] = [[]]
    load = 0
    for chain, cost in zip(chains, costs, strict=True):
        if len(groups[-1]) > 1 and (load >= even or load + cost > plan.capacity):
            groups.append([])
            load = 0
        groups[-1].append(chain)
        load += cost
    return groups


def _cost(segment: Segment, plan: RankPlan, overcommit: int) -> int:
    """Return the bytes that a merge must reserve for reading `segment`.

    That is the segment's index, plus `_OVERLAP` frames. The size of an ordinary frame is divided by
    `overcommit`. An oversized frame, which is one long key, counts in full, because that key is
    held in memory while the ranges are cut.
    """
    usual = min(segment.frame_weight, plan.frame_bytes)
    return _OVERLAP * (usual // overcommit + segment.frame_weight - usual) + segment.index_bytes


def _merge(
    task: tuple[int, Range],
    folder: Location,
    plan: RankPlan,
    overcommit: int,
    pool: Pool[Dictionary],
) -> tuple[list[tuple[Segment, RankMap]], int]:
    """Merge one range.

    Return its new segments, each with its links, and the number of keys read.
    """
    index, (low, high, pieces, _) = task
    count, size = sum(p.keys for _, p in pieces), sum(text_bytes(p) for _, p in pieces)
    if overcommit > 1 and (weight := sum(p.weight for _, p in pieces)) > plan.capacity:
        count, size = count * plan.capacity // weight, 0
    made: list[tuple[Segment, RankMap]] = []
    taken: list[tuple[int, np.ndarray]] = []  # each piece's segment, and the ids of its keys
    read = held = 0

    def close() -> None:
        name, (order, ranks) = f"{index}-{len(made)}", dictionary.sort()
        segment = write_segment(folder / f"{name}.keys", dictionary.keys, order, plan.frame_bytes)
        owners, places = (
            np.array([o for o, _ in taken], np.int32),
            (ranks.take(i) for _, i in taken),
        )
        made.append((segment, _write_links(folder / f"{name}.links", owners, places)))
        taken.clear()

    with pool.lend() as dictionary:
        contents = read_segments(piece[:3] for _, piece in pieces)
        for owner, piece in pieces:
            stop_if_canceled()
            keys = _between(unpack_keys(piece, next(contents)), low, high)
            if not (rows := len(keys.offsets) - 1):
                continue
            text = int(keys.offsets[-1])
            if taken and not (dictionary.has_room(rows, text) and held + rows <= plan.most_ids):
                close()
            if not taken:
                dictionary.clear(max(count, rows), max(size, text))
                held = 0
            taken.append((owner, dictionary.add(keys)))
            read, held = read + rows, held + rows
        if taken:
            close()
    return made, read


def _between(keys: Text, low: bytes, high: bytes | None) -> Text:
    """Return the sorted `keys` from `low` to below `high`, or to the end if `high` is None."""
    offsets, data = keys.offsets.data, keys.data.data  # quicker to index than arrays

    def key(row: int) -> bytes:
        return data[offsets[row] : offsets[row + 1]].tobytes()

    rows = range(len(offsets) - 1)
    stop = len(rows) if high is None else bisect_left(rows, high, key=key)
    return window(keys, bisect_left(rows, low, key=key), stop)


def _resolve(task: tuple[RankMap, Ranks]) -> RankMap:
    """Replace the positions in a file of links by the ranks of those keys. Return the new file."""
    (file, owners, offsets), ranks = task
    places = Spill(file, (0, int(offsets[-1]))).load()
    return _write_links(file.parent / f"{file.name}.ranks", owners, map(ranks.load().take, places))


def _write_links(file: Location, owners: np.ndarray, arrays: Iterator[np.ndarray]) -> RankMap:
    return RankMap(file, owners, np.array(spill(file, arrays).bounds, np.uint32))
