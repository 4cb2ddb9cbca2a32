"""Sort keys by least-significant-digit radix sort.

Only the bits that vary are sorted, and not those of a low half that is in order already. That
is the case for both directions of an edge list sorted by source. Time is linear whatever the
skew. Memory: a second array of the same length.
"""

import numpy as np

from fastcolor_ooc.compiled import kernel

HALF = np.uint64(32)
LOW = np.uint64(2**32 - 1)
ONE = np.uint64(1)
_DIGIT_BITS = 12


def sort_keys(keys: np.ndarray, spare: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Sort `keys[:count]`. Returns the two arrays, the one that holds the result first."""
    if count < 2:
        return keys, spare
    least_u, most_u, least_v, most_v, falls, low_falls = _survey(keys[:count])
    if not falls:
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
    return np.int64(count)
