"""Cut sorted runs into *ranges* of keys that can each be merged in memory on their own.

A *run* is a scratch file of sorted keys. It consists of *frames*, each with a *weight*: the room
that it takes in memory. As in a B-tree, the run's index has a *separator* for each frame: a key
above all earlier frames, and not above the frame's own first key. A *chain* is a series of runs
whose keys do not overlap.

Cuts depend on the weights of the frames, not on the values of the keys, so skewed keys cannot
overfill a range. Only one index for each chain is in memory at a time.
"""

import heapq
from collections.abc import Iterator, Sequence
from itertools import chain
from operator import itemgetter
from typing import Any, NamedTuple

from fastcolor_ooc.files import Location

Chain = list[int]  # indices into a list of runs, in the order of their keys


class Frame(NamedTuple):
    """Consecutive keys of a run, stored in the bytes `start` to `stop - 1` of `file`."""

    file: Location
    start: int
    stop: int
    keys: int
    weight: int  # what it takes of a range's capacity

    def joined(self, last: "Frame") -> "Frame":
        """Return one frame that covers this frame and `last`, which must follow it directly."""
        return Frame(
            self.file, self.start, last.stop, self.keys + last.keys, self.weight + last.weight
        )


class Range(NamedTuple):
    """The keys from `low` to below `high`, and the frames that must be read to get them."""

    low: Any
    high: Any  # the first key that is left out; None in the last range
    frames: list[tuple[int, Frame]]  # (index of the run, frame), in ascending order
    ended: list[int]  # the runs that no later range reads


def find_chains(runs: Sequence[Any]) -> list[Chain]:
    """Divide the `runs` into as few chains as possible, and return those, smallest first.

    A run needs the attributes `first` and `last` (its extreme keys) and `keys` (their number).
    """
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
    """Yield ranges in ascending order, each with frames that weigh at most `capacity` in all.

    Neighboring frames of a run are joined up to a weight of `most`, to be read together. A run's
    `indexed_frames()` must yield `(separator, frame)` for each frame, and finally a separator above
    all its keys, paired with None.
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
