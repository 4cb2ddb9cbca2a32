"""Sort strings that are stored end to end, with `PADDING` bytes after the last.

This is a most-significant-digit radix sort. A *group* is a stretch of strings that are known to
share their first `depth` bytes, and are still to be sorted. The next seven bytes of each string are
cached in a 64-bit *word*. Bytes that a whole group shares are skipped, so the time is linear in the
bytes that tell the strings apart. The sort needs no stack.
"""

import numpy as np

from fastcolor_ooc.extsort.labels.strings import common_prefix
from fastcolor_ooc.runtime.instructions import leading_zeros, load_word, prefetch, swap_bytes
from fastcolor_ooc.runtime.jit import U, jit, subroutine

PADDING = 8  # a whole word is loaded even at the end of the last string
BUCKETS = 256  # one for each value of a byte
_AHEAD = 12  # strings between a prefetch and its use, to give memory time to answer
_FEW = 32  # so few strings are sorted by insertion, which costs less than visiting every bucket
_WORD_BYTES = 7  # of a string in a word; the eighth byte tells how many bytes are left
_ALL = np.uint64(2**64 - 1)


@subroutine
def _group(stop: int, depth: int, cached: int) -> np.uint64:
    """Pack the record of a group into 64 bits.

    The group ends at `stop`, and its strings share `depth` bytes. `cached` is 1 if their words are
    loaded.
    """
    return np.uint64(stop << 32 | depth << 1 | cached)


@subroutine
def _look_ahead(
    data: np.ndarray, offsets: np.ndarray, order: np.ndarray, i: int, depth: int
) -> None:
    """Prefetch the strings that come a little after position `i` in `order`.

    This reaches past the end of the current group, since most groups are small.
    """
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
    """Fill `order` with the indices of the strings, which must be distinct, in ascending order.

    The other arrays after `order` are working space. A group that is waiting to be sorted keeps its
    record in `spare_words`, at the group's first position.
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
            depth += _shared_bytes(data, offsets, order, start, stop, depth)
            _cache_words(data, offsets, order, words, start, stop, depth)
        differing = np.uint64(0)
        for i in range(start, stop):
            differing |= words[i] ^ words[start]
        if not differing:
            spare_words[start] = _group(stop, depth + _WORD_BYTES, 0)
        elif stop - start <= _FEW:
            _sort_by_insertion(order, words, spare_words, start, stop, depth)
        else:
            shift = np.uint64(max(0, 56 - leading_zeros(differing)))
            _distribute(order, words, spare_order, spare_words, ends, start, stop, shift)
            first = start
            for digit in range(BUCKETS):
                if ends[digit] > first:
                    spare_words[first] = _group(ends[digit], depth, 1)
                    first = ends[digit]


@subroutine
def _shared_bytes(
    data: np.ndarray, offsets: np.ndarray, order: np.ndarray, start: int, stop: int, depth: int
) -> int:
    """Return how many more bytes the strings `order[start:stop]` share after the first `depth`."""
    first = offsets[order[start]] + depth
    shared: int = offsets[order[start] + 1] - first
    i = start + 1
    while i < stop and shared:
        _look_ahead(data, offsets, order, i, depth)
        at = offsets[order[i]] + depth
        limit = min(shared, offsets[order[i] + 1] - at)
        shared = common_prefix(data, first, data, at, limit)
        i += 1
    return shared


@subroutine
def _cache_words(
    data: np.ndarray,
    offsets: np.ndarray,
    order: np.ndarray,
    words: np.ndarray,
    start: int,
    stop: int,
    depth: int,
) -> None:
    """Fill `words[start:stop]` with the bytes of each string from position `depth` on."""
    for i in range(start, stop):
        _look_ahead(data, offsets, order, i, depth)
        at = offsets[order[i]] + depth
        left = min(offsets[order[i] + 1] - at, _WORD_BYTES + 1)
        unused = _ALL >> np.uint64(8 * min(left, _WORD_BYTES))
        words[i] = swap_bytes(load_word(data, at)) & ~unused | np.uint64(left)


@subroutine
def _sort_by_insertion(
    order: np.ndarray, words: np.ndarray, records: np.ndarray, start: int, stop: int, depth: int
) -> None:
    """Sort a small group by its cached words, and record a new group for each distinct word."""
    for i in range(start + 1, stop):
        word, string, j = words[i], order[i], i
        while j > start and words[U(j - 1)] > word:
            words[U(j)], order[U(j)] = words[U(j - 1)], order[U(j - 1)]
            j -= 1
        words[U(j)], order[U(j)] = word, string
    first = start
    for i in range(start + 1, stop + 1):
        if i == stop or words[i] != words[first]:
            records[first] = _group(i, depth + _WORD_BYTES, 0)
            first = i


@subroutine
def _distribute(
    order: np.ndarray,
    words: np.ndarray,
    spare_order: np.ndarray,
    spare_words: np.ndarray,
    ends: np.ndarray,
    start: int,
    stop: int,
    shift: np.uint64,
) -> None:
    """Sort a group by the 8 bits at `shift` in each cached word, with a counting sort.

    Afterwards, `ends[d]` is the position at which the strings with the digit d end.
    """
    for digit in range(BUCKETS):
        ends[digit] = 0
    for i in range(U(start), U(stop)):
        ends[np.uint8(words[i] >> shift)] += 1
    first = start
    for digit in range(BUCKETS):
        ends[digit], first = first, first + ends[digit]
    for i in range(U(start), U(stop)):
        byte = np.uint8(words[i] >> shift)
        place = U(ends[byte])
        spare_words[place], spare_order[place] = words[i], order[i]
        ends[byte] += 1
    for i in range(U(start), U(stop)):
        words[i], order[i] = spare_words[i], spare_order[i]
