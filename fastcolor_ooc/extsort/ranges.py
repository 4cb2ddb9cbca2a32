"""Cut sorted runs into ranges of keys that can each be merged alone, in memory.

A run is a row of frames, with a sparse index. As in a B-tree, the index has a separator for each
frame: a key that is after all earlier frames and not after any of the frame's own keys. Cuts
follow the weight of the frames, never the values of the keys, so no skew overfills a range. Only
the indexes of the runs that the sweep is inside are held.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from fastcolor_ooc.files import Location

Chain = list[int]  # the places, in a list of runs, of some whose keys do not overlap, in order


class Frame(NamedTuple):
    """Keys that follow each other in a run: the unit in which runs are read."""

    file: Location
    start: int
    stop: int
    keys: int
    weight: int  # what it takes of a range's capacity

    def joined(self, last: "Frame") -> "Frame":
        return Frame(
            self.file, self.start, last.stop, self.keys + last.keys, self.weight + last.weight
        )


class Range(NamedTuple):
    low: Any
    high: Any  # the first key that is left out; None in the last range
    frames: list[tuple[int, Frame]]  # each after the place of its run, ascending
    ended: list[int]  # the runs that no later range reads


def find_chains(runs: Sequence[Any]) -> list[Chain]:
    """The fewest chains, the one with the fewest keys first. Runs have `first`, `last`, `keys`."""
    chains: list[Chain] = []
    ends: list[tuple[Any, int]] = []
    for index, run in sorted(enumerate(runs), key=lambda entry: entry[1].first):
        if ends and ends[0][0] < run.first:
            place = heapq.heappop(ends)[1]
        else:
            place = len(chains)
            chains.append([])
        chains[place].append(index)
        heapq.heappush(ends, (run.last, place))
    return sorted(chains, key=lambda members: sum(runs[index].keys for index in members))


def cut_ranges(
    runs: Sequence[Any], chains: list[Chain], capacity: int, most: int
) -> Iterator[Range]:
    """Ranges that weigh `capacity` at most, with neighboring frames joined up to `most`.

    A run's `indexed_frames()` yields each frame after its separator, and last a separator that is
    after every key.
    """

    def indexed(index: int) -> Iterator[tuple[Any, int, Frame | None]]:
        return ((separator, index, frame) for separator, frame in runs[index].indexed_frames())

    def listed() -> list[tuple[int, Frame]]:
        return [(owner, frame) for owner in sorted(taken) for frame in taken[owner]]

    begun: dict[int, Frame] = {}  # the last frame of each run, which the next range needs too
    taken: dict[int, list[Frame]] = {}
    low, load, ended = None, 0, list[int]()
    streams = [chain.from_iterable(map(indexed, members)) for members in chains]
    for separator, index, frame in heapq.merge(*streams, key=itemgetter(0)):
        begun.pop(index, None)
        low = separator if low is None else low
        if frame is None:
            ended.append(index)
            continue
        if load + frame.weight > capacity and separator > low:
            yield Range(low, separator, listed(), ended)
            taken = {owner: [shared] for owner, shared in begun.items()}
            low, load, ended = separator, sum(shared.weight for shared in begun.values()), []
        frames = taken.setdefault(index, [])
        if frames and frames[-1].weight + frame.weight <= most:
            frames[-1] = frames[-1].joined(frame)
        else:
            frames.append(frame)
        begun[index] = frame
        load += frame.weight
    if taken:
        yield Range(low, None, listed(), ended)
