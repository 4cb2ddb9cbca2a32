"""Sort strings that lie end to end, with `PADDING` bytes after the last.

This is a most-significant-digit radix sort that caches seven bytes of each string at a time. It
skips what a group has in common, so its time is linear in the bytes that tell the strings apart,
and it needs no stack.
"""

import numpy as np

from fastcolor_ooc.extsort.labels.strings import common_prefix
from fastcolor_ooc.runtime.instructions import leading_zeros, load_word, prefetch, swap_bytes
from fastcolor_ooc.runtime.jit import jit, subroutine

PADDING = 8
BUCKETS = 256
_AHEAD = 12  # strings between a prefetch and its use
_FEW = 32  # strings that are sorted by insertion
_WORD_BYTES = 7  # of a string in a cached word; the eighth tells how many are left
_ALL = np.uint64(2**64 - 1)


@subroutine
def _group(stop: int, depth: int, cached: int) -> np.uint64:
    """Strings up to `stop` share `depth` bytes; their next ones are `cached` or not."""
    return np.uint64(stop << 32 | depth << 1 | cached)


@subroutine
def _look_ahead(
    data: np.ndarray, offsets: np.ndarray, order: np.ndarray, i: int, depth: int
) -> None:
    """Past the end of a group too, since most are small."""
    last = len(order) - 1
    prefetch(offsets, np.int64(order[min(i + 2 * _AHEAD, last)]))
    prefetch(data, offsets[order[min(i + _AHEAD, last)]] + depth)


@jit
def sort_strings(
    data: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    words: np.ndarray,
    spare_order: np.ndarray,
    spare_words: np.ndarray,
    ends: np.ndarray,
) -> None:
    """Fill `order` with the strings, which are distinct, from least to greatest.

    A group that waits keeps its record in the first of its own `spare_words`.
    """
    count, start = len(order), 0
    for i in range(count):
        order[i] = i
    spare_words[0] = _group(count, 0, 0)
    while start < count:
        record = int(np.int64(spare_words[start]))
        stop, depth = record >> 32, (record & 0xFFFFFFFF) >> 1
        if stop == start + 1:
            start = stop
            continue
        if not record & 1:
            first = offsets[order[start]] + depth
            shared = offsets[order[start] + 1] - first
            i = start + 1
            while i < stop and shared:
                _look_ahead(data, offsets, order, i, depth)
                at = offsets[order[i]] + depth
                limit = min(shared, offsets[order[i] + 1] - at)
                shared = common_prefix(data, first, data, at, limit)
                i += 1
            depth += shared
            for i in range(start, stop):
                _look_ahead(data, offsets, order, i, depth)
                at = offsets[order[i]] + depth
                left = min(offsets[order[i] + 1] - at, _WORD_BYTES + 1)
                unused = _ALL >> np.uint64(8 * min(left, _WORD_BYTES))
                words[i] = swap_bytes(load_word(data, at)) & ~unused | np.uint64(left)
        differing = np.uint64(0)
        for i in range(start, stop):
            differing |= words[i] ^ words[start]
        if not differing:
            spare_words[start] = _group(stop, depth + _WORD_BYTES, 0)
        elif stop - start <= _FEW:
            for i in range(start + 1, stop):
                word, string, j = words[i], order[i], i
                while j > start and words[j - 1] > word:
                    words[j], order[j] = words[j - 1], order[j - 1]
                    j -= 1
                words[j], order[j] = word, string
            first = start
            for i in range(start + 1, stop + 1):
                if i == stop or words[i] != words[first]:
                    spare_words[first] = _group(i, depth + _WORD_BYTES, 0)
                    first = i
        else:
            shift = np.uint64(max(0, 56 - leading_zeros(differing)))
            for digit in range(BUCKETS):
                ends[digit] = 0
            for i in range(start, stop):
                ends[np.uint8(words[i] >> shift)] += 1
            first = start
            for digit in range(BUCKETS):
                ends[digit], first = first, first + ends[digit]
            for i in range(start, stop):
                byte = np.uint8(words[i] >> shift)
                spare_words[ends[byte]], spare_order[ends[byte]] = words[i], order[i]
                ends[byte] += 1
            for i in range(start, stop):
                words[i], order[i] = spare_words[i], spare_order[i]
            first = start
            for digit in range(BUCKETS):
                if ends[digit] > first:
                    spare_words[first] = _group(ends[digit], depth, 1)
                    first = ends[digit]
