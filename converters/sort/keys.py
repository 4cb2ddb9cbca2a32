"""Sort keys in memory, doing no work that their order makes needless.

Keys that are almost in order, as in an edge list sorted by source, are sorted by insertion.
Others get a least-significant-digit radix sort of the bits that vary, which skips a low half
that is in order already. Sorted stretches are merged. Time is near-linear whatever the skew.
Memory: a second array of the same length.
"""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from fastcolor_ooc.compiled import kernel, signed

HALF = np.uint64(32)
LOW = np.uint64(2**32 - 1)
ONE = np.uint64(1)
_DIGIT_BITS = 11
_MOVES_A_KEY = 6  # past this, insertion is slower than the radix sort


def sort_keys(keys: np.ndarray, spare: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort `keys[:count]`. Returns the two arrays, the one that holds the result first."""
    if count < 2:
        return keys, spare
    least_u, most_u, least_v, most_v, falls, low_falls = _survey(keys[:count])
    if not falls or (low_falls and 4 * falls < count and _insert(keys[:count])):
        return keys, spare
    low_bits = (most_v - least_v).bit_length()
    shift = 0 if low_falls else low_bits
    bits = (most_u - least_u).bit_length() + low_bits - shift
    digits = -(-bits // _DIGIT_BITS)
    width = -(-bits // digits)
    base = np.uint64(least_u << 32 | least_v)
    for digit in range(digits):
        places = np.zeros(1 << width, np.uint32)
        _distribute(keys[:count], spare, base, low_bits, shift + digit * width, places)
        keys, spare = spare, keys
    return keys, spare


def merge_keys(
    keys: np.ndarray, spare: np.ndarray, ends: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Like `sort_keys`, where each stretch between two of the ascending `ends` is sorted."""
    if len(ends) <= 2:
        return keys, spare
    # Halving by keys, not by stretches, keeps the long ones out of most merges.
    start, stop = ends[0], ends[-1]
    split = min(max(1, bisect_left(ends, (start + stop) // 2)), len(ends) - 2)
    middle = ends[split]
    left, room = merge_keys(keys, spare, ends[: split + 1])
    right, _ = merge_keys(keys, spare, ends[split:])
    if left is not right and middle - start < stop - middle:
        right[start:middle] = left[start:middle]
        left, room = right, left
    elif left is not right:
        left[middle:stop] = right[middle:stop]
    _merge(left[start:middle], left[middle:stop], room[start:stop])
    return room, left


@kernel
def _merge(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """Without branches, and from both ends at once, which the processor overlaps."""
    i, j, p, q = np.uint64(0), np.uint64(0), np.uint64(len(a)), np.uint64(len(b))
    front, back = np.uint64(0), p + q
    while i < p and j < q:
        for _ in range(min(p - i, q - j)):
            x, y = a[i], b[j]
            out[front] = min(x, y)
            i, j = i + np.uint64(x <= y), j + np.uint64(y < x)
            x, y = a[p - ONE], b[q - ONE]
            front, back = front + ONE, back - ONE
            out[back] = max(x, y)
            p, q = p - np.uint64(y < x), q - np.uint64(x <= y)
    for at in range(i, p):
        out[at + j] = a[at]
    for at in range(j, q):
        out[at + p] = b[at]


@kernel
def _insert(keys: np.ndarray) -> bool:
    """False if it gave up, leaving the keys in some order."""
    credit, last = len(keys) // 4, keys[0]
    for i in range(len(keys)):
        key = keys[i]
        credit += _MOVES_A_KEY
        if key >= last:
            last = key
            continue
        at = np.uint64(i)
        while at > 0 and keys[at - ONE] > key:
            keys[at] = keys[at - ONE]
            at -= ONE
        keys[at] = key
        credit -= i - signed(at)
        if credit < 0:
            return False
    return True


@kernel
def _survey(keys: np.ndarray) -> tuple:
    least_u = most_u = keys[0] >> HALF
    least_v = most_v = keys[0] & LOW
    falls = low_falls = 0
    later = keys[1:]
    for i in range(len(later)):
        u, v = later[i] >> HALF, later[i] & LOW
        least_u, most_u = min(least_u, u), max(most_u, u)
        least_v, most_v = min(least_v, v), max(most_v, v)
        falls += later[i] < keys[i]
        low_falls += v < (keys[i] & LOW)
    return least_u, most_u, least_v, most_v, falls, low_falls


@kernel
def _distribute(
    keys: np.ndarray, out: np.ndarray, base: int, low_bits: int, shift: int, places: np.ndarray
) -> None:
    """One stable pass, on a digit of the varying bits of both halves set side by side."""
    gap, down, mask = np.uint64(low_bits), np.uint64(shift), np.uint64(len(places) - 1)
    for i in range(len(keys)):
        x = keys[i] - base
        places[((x >> HALF) << gap | x & LOW) >> down & mask] += 1
    total = 0
    for digit in range(len(places)):
        total, places[digit] = total + places[digit], total
    for i in range(len(keys)):
        x = keys[i] - base
        digit = ((x >> HALF) << gap | x & LOW) >> down & mask
        place = places[digit]
        out[place] = keys[i]
        places[digit] = place + 1


@kernel
def drop_repeats(keys: np.ndarray) -> int:
    """Move the distinct ones of some sorted keys to the front, and count them."""
    count, last = np.uint64(0), ~np.uint64(0)
    for i in range(len(keys)):
        key = keys[i]
        keys[count] = key
        count += np.uint64(key != last)
        last = key
    return signed(count)
