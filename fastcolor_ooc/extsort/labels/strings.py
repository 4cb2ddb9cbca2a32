"""Compiled work on strings of bytes that lie end to end, with `PADDING` bytes after the last.

String i is `data[offsets[i]:offsets[i + 1]]`. Long strings are read a vector at a time, and short
ones eight bytes at a time.

`sort_strings` is a most-significant-digit radix sort that caches seven bytes of each string at a
time. It skips what a group has in common, so its time is linear in the bytes that tell the
strings apart, and it needs no stack.
"""

import numpy as np

from fastcolor_ooc.runtime.instructions import (
    VECTOR_BYTES,
    copy_vector,
    differing_bytes,
    folded_product,
    leading_zeros,
    load_word,
    prefetch,
    store_word,
    swap_bytes,
    trailing_zeros,
)
from fastcolor_ooc.runtime.jit import jit, subroutine

PADDING = 8
BUCKETS = 256
_AHEAD = 12  # strings between a prefetch and its use
_FEW = 32  # strings that are sorted by insertion
_WORD_BYTES = 7  # of a string in a cached word; the eighth tells how many are left
_ALL = np.uint64(2**64 - 1)
_MIXER = np.uint64(0x9E3779B97F4A7C15)
_REPEAT = 0  # in place of the hash, which is odd, of a string that equals the one before


@subroutine
def common_prefix(data: np.ndarray, a: int, b: int, limit: int) -> int:
    """How many of the `limit` bytes from `a` and from `b` agree before one differs."""
    done = 0
    if limit >= VECTOR_BYTES:
        last = limit - VECTOR_BYTES  # this vector may overlap the one before
        while done < last and not differing_bytes(data, a + done, b + done):
            done += VECTOR_BYTES
        done = min(done, last)
        return min(limit, done + trailing_zeros(differing_bytes(data, a + done, b + done)))
    while done < limit:
        difference = load_word(data, a + done) ^ load_word(data, b + done)
        if difference:
            return min(limit, done + (trailing_zeros(difference) >> 3))
        done += 8
    return limit


@subroutine
def copy_words(source: np.ndarray, start: int, length: int, target: np.ndarray, at: int) -> None:
    """Spoils up to seven bytes after the copy."""
    done = 0
    while done + VECTOR_BYTES <= length:
        copy_vector(source, start + done, target, at + done)
        done += VECTOR_BYTES
    while done < length:
        store_word(target, at + done, load_word(source, start + done))
        done += 8


@jit
def first_disorder(data: np.ndarray, offsets: np.ndarray) -> int:
    """The first string that is not greater than the one before, or 0 if there is none."""
    for i in range(1, len(offsets) - 1):
        a, b, end = offsets[i - 1], offsets[i], offsets[i + 1]
        same = common_prefix(data, a, b, min(b - a, end - b))
        if b + same == end or (a + same < b and data[a + same] > data[b + same]):
            return i
    return 0


@jit
def merge_strings(
    data: np.ndarray,
    offsets: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    out: np.ndarray,
    twins: np.ndarray,
) -> int:
    """Merge two sorted lists of strings into `out`, and return its length.

    Of two equal strings the left one is kept, and becomes the `twins` entry of the right one.
    """
    i = j = count = 0
    while i < len(left) and j < len(right):
        a, b = offsets[left[i]], offsets[right[j]]
        a_length, b_length = offsets[left[i] + 1] - a, offsets[right[j] + 1] - b
        same = common_prefix(data, a, b, min(a_length, b_length))
        sign = a_length - b_length
        if same < min(a_length, b_length):
            sign = np.int64(data[a + same]) - np.int64(data[b + same])
        if sign == 0:
            twins[right[j]] = left[i]
        out[count] = left[i] if sign <= 0 else right[j]
        i, j, count = i + (sign <= 0), j + (sign >= 0), count + 1
    for rest in (left[i:], right[j:]):
        for string in rest:
            out[count] = string
            count += 1
    return count


@subroutine
def _hash(data: np.ndarray, start: int, end: int, seed: int) -> np.uint64:
    """One multiplication for 16 bytes, as in wyhash. The last 16 may overlap those before."""
    secret = np.uint64(seed) * _MIXER
    mixed, length = np.uint64(seed + end - start), end - start
    while start + 16 < end:
        mixed = folded_product(load_word(data, start) ^ secret, load_word(data, start + 8) ^ mixed)
        start += 16
    if length >= 8:
        first, second = load_word(data, end - min(length, 16)), load_word(data, end - 8)
    else:
        first = second = load_word(data, start) & ~(_ALL << np.uint64(8 * length))
    return folded_product(folded_product(first ^ secret, second ^ mixed), _MIXER)


@subroutine
def _likely(table: np.ndarray, mixed: int, id_bits: int) -> int:
    """The id in the first slot for this hash if its tag fits, or else 0."""
    entry = np.int64(table[np.uint64(np.int64(mixed) * len(table) >> 32)])
    found = entry ^ (np.int64(mixed) << id_bits & 0xFFFFFFFF)
    return int(found - 1 if 0 < found < 1 << id_bits else 0)


@jit
def intern(
    data: np.ndarray,
    spans: np.ndarray,
    offsets: np.ndarray,
    count: int,
    table: np.ndarray,
    seed: int,
    ids: np.ndarray,
) -> int:
    """Set `ids` to the place of each string of `spans` among the first `count` of `offsets`.

    New ones are appended, and the new count is returned. The strings of `spans` lie `PADDING`
    bytes or more past the others, or just where they would go. A slot of `table` holds an id
    plus one below some bits of the hash, which only ever save a comparison.
    """
    strings, slots = len(ids), len(table)
    for i in range(strings):
        at, length = spans[i], spans[i + 1] - spans[i]
        before = spans[max(i - 1, 0)]
        if i and at - before == length and common_prefix(data, before, at, length) == length:
            ids[i] = _REPEAT
        else:
            ids[i] = _hash(data, at, at + length, seed) | np.uint64(1)
    id_bits = 64 - leading_zeros(np.uint64(len(offsets)))
    id_mask = (1 << id_bits) - 1
    for i in range(strings):
        if i + 3 * _AHEAD < strings:  # a slot, then the offset of its string, then the string
            prefetch(table, np.int64(ids[i + 3 * _AHEAD]) * slots >> 32)
            prefetch(offsets, _likely(table, ids[i + 2 * _AHEAD], id_bits))
            likely = _likely(table, ids[i + _AHEAD], id_bits)
            prefetch(data, offsets[likely])
            prefetch(data, offsets[likely] + spans[i + _AHEAD + 1] - spans[i + _AHEAD])
        if ids[i] == _REPEAT:
            ids[i] = ids[i - 1]
            continue
        at, length = spans[i], spans[i + 1] - spans[i]
        slot = int(np.int64(ids[i]) * slots >> 32)
        tag = np.int64(ids[i]) << id_bits & 0xFFFFFFFF
        while True:
            entry = np.int64(table[slot])
            if entry == 0:
                found = np.int64(count)
                copy_words(data, at, length, data, offsets[count])
                count += 1
                offsets[count] = offsets[found] + length
                table[slot] = tag | count
                break
            if entry & ~id_mask == tag:
                found = (entry & id_mask) - 1
                start = offsets[found]
                fits = offsets[found + 1] - start == length
                if fits and common_prefix(data, start, at, length) == length:
                    break
            slot = slot + 1 if slot + 1 < slots else 0
        ids[i] = found
    return count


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
                shared = common_prefix(data, first, at, min(shared, offsets[order[i] + 1] - at))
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
