"""Write and read *runs*: scratch files of distinct edge keys in ascending order.

The *key* of the edge (u, v) is `u << 32 | v`. A run consists of *frames*, each of which can be
decoded on its own. A frame holds a 64-bit word with its count and checksum, its first key, and then
the gaps between its keys as numbers of 1 to 5 bytes. That comes to 1.5 bytes a key on web crawls
and 4 on random graphs. A second file, the index, has the first key and the offset of each frame.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.extsort.edges.keys import HALF, LOW, ONE
from fastcolor_ooc.extsort.ranges import Frame
from fastcolor_ooc.extsort.varint import get_varint, put_varint
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.instructions import load_word, store_word
from fastcolor_ooc.runtime.jit import jit, signed
from fastcolor_ooc.runtime.spill import DamagedScratch, Spill, checksum_seed, read_scratch, spill

END = 2**64 - 1  # above every key
# A frame's first word has the count of keys in this many low bits, and the checksum above them.
_COUNT_BITS = np.uint64(16)
_MIX = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which mixes bits well
_SLACK = 32  # bytes past the end that a word-wide read or write may touch


class Run(NamedTuple):
    """Describes one run: its files, its first and last key, and its size in keys and in bytes."""

    file: Location
    # Two arrays: each frame's first key, and its offset (with the file's size at the end).
    frame_index: Spill
    first: int
    last: int
    keys: int
    size: int
    frame_keys: int
    # This many frames are joined into one, where their keys span no more than `narrow`.
    stride: int = 1
    narrow: int = 0

    def indexed_frames(self) -> Iterator[tuple[int, Frame | None]]:
        """Yield `(first key, frame)` for each frame, and finally `(last key + 1, None)`."""
        firsts, offsets = self.frame_index.load()
        spans = np.diff(firsts[:: self.stride], append=np.uint64(self.last))
        kept = np.repeat(spans > self.narrow, self.stride)[: len(firsts)]
        kept[:: self.stride] = True
        for start, stop in pairwise(np.flatnonzero(np.append(kept, True)).data):
            keys = (stop - start) * self.frame_keys
            yield (
                firsts.item(start),
                Frame(self.file, offsets.item(start), offsets.item(stop), keys, keys),
            )
        yield self.last + 1, None

    def between(self, low: int, high: int, keys: np.ndarray) -> Iterator[np.ndarray]:
        """Yield the run's keys from `low` to below `high`, a few frames at a time.

        Each batch is a view of the buffer `keys`, and is overwritten by the next batch.
        """
        if high <= self.first or self.last < low:
            return
        firsts, offsets = self.frame_index.load()
        first = max(0, int(firsts.searchsorted(np.uint64(low), "right")) - 1)
        last, step = int(firsts.searchsorted(np.uint64(high))), len(keys) // self.frame_keys
        for start, stop in pairwise([*range(first, last, step), last]):
            frames = read_scratch(self.file, offsets.item(start), offsets.item(stop))
            yield keys[: decode(self.file, frames, keys, 0, low, high)]


def key_buffer(keys: int, frame_keys: int) -> np.ndarray:
    """Return a uint64 buffer that can hold this many `keys`, either plain or encoded as frames."""
    return np.empty((10 * keys + 16 * (keys // frame_keys + 1) + _SLACK) // 8 + 1, np.uint64)


def write_run(folder: Location, name: str, keys: np.ndarray, room: np.ndarray, frame: int) -> Run:
    """Write the sorted, distinct `keys` to `folder / name`, and return the run.

    `room` is working space from `key_buffer`, and `frame` is the number of keys in a frame.
    """
    code = room.view(np.uint8)
    offsets = np.zeros(-(-len(keys) // frame) + 1, np.int64)
    _encode(keys, frame, code, offsets, np.uint64(checksum_seed(folder / name)))
    size = int(offsets[-1])
    (folder / name).write(code[:size])
    index = spill(folder / f"{name}.index", [keys[::frame], offsets])
    return Run(folder / name, index, int(keys[0]), int(keys[-1]), len(keys), size, frame)


def decode(file: Location, frames: bytes, keys: np.ndarray, count: int, low: int, high: int) -> int:
    """Decode the `frames`, and append their keys from `low` to below `high` to `keys[:count]`.

    Return the new count. Raise `DamagedScratch` if a frame fails its checksum.
    """
    code = np.frombuffer(frames + bytes(_SLACK), np.uint8)
    seed = np.uint64(checksum_seed(file))
    count = _decode(code, keys, count, np.uint64(low), np.uint64(high), seed)
    if count < 0:
        raise DamagedScratch(file)
    return count


@jit
def _encode(
    keys: np.ndarray, frame_keys: int, code: np.ndarray, offsets: np.ndarray, seed: int
) -> None:
    """Encode `keys` as frames into `code`, and store in `offsets` where each frame starts."""
    for frame in range(len(offsets) - 1):
        part = keys[frame * frame_keys : (frame + 1) * frame_keys]
        at, last, total = offsets[frame] + 16, part[0], (seed ^ part[0]) * _MIX
        for key in part[1:]:
            rows = (key >> HALF) - (last >> HALF)
            if rows:
                at = put_varint(code, at, rows << ONE | ONE)
                gap = signed(key & LOW) - signed(key >> HALF)
                at = put_varint(code, at, np.uint64(gap << 1 ^ gap >> 63))
            else:
                at = put_varint(code, at, (key - last) << ONE)
            total = (total ^ key) * _MIX
            last = key
        store_word(code, offsets[frame], total >> _COUNT_BITS << _COUNT_BITS | np.uint64(len(part)))
        store_word(code, offsets[frame] + 8, part[0])
        offsets[frame + 1] = at


@jit
def _decode(code: np.ndarray, keys: np.ndarray, count: int, low: int, high: int, seed: int) -> int:
    """Do the work of `decode`. Return the new count of keys, or -1 if a frame is damaged."""
    at, end, out = 0, len(code) - _SLACK, np.uint64(count)
    while at < end:
        header, key = load_word(code, at), load_word(code, at + 8)
        held = signed(header & ((ONE << _COUNT_BITS) - ONE))
        if held == 0 or signed(out) + held > len(keys):
            return -1
        at, total = at + 16, (seed ^ key) * _MIX
        keys[out] = key
        out += np.uint64(key - low < high - low)
        for _ in range(held - 1):
            if at >= end:
                return -1
            number, at = get_varint(code, at)
            if number & ONE:
                u = (key >> HALF) + (number >> ONE)
                gap, at = get_varint(code, at)
                key = u << HALF | (u + (gap >> ONE ^ np.uint64(-signed(gap & ONE)))) & LOW
            else:
                key += number >> ONE
            total = (total ^ key) * _MIX
            if key - low < high - low:
                keys[out] = key
                out += ONE
        if (total ^ header) >> _COUNT_BITS:
            return -1
    return signed(out)
