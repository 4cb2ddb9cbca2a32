"""Compare and copy strings of bytes, in compiled code.

Long strings are handled one SIMD vector at a time, and shorter strings one 64-bit word at a time.
The last vector or word overlaps the one before, so nothing outside a string is touched.
"""

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.runtime.instructions import (
    VECTOR_BYTES,
    copy_vector,
    differing_bytes,
    load_word,
    store_word,
    trailing_zeros,
)
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine


@subroutine
def common_prefix(left: np.ndarray, a: int, right: np.ndarray, b: int, limit: int) -> int:
    """Return the length of the common prefix of `left[a:]` and `right[b:]`, up to `limit`."""
    done = 0
    if limit >= VECTOR_BYTES:
        last = limit - VECTOR_BYTES
        while done < last and not differing_bytes(left, a + done, right, b + done):
            done += VECTOR_BYTES
        done = min(done, last)
        return min(limit, done + trailing_zeros(differing_bytes(left, a + done, right, b + done)))
    if limit >= 8:
        last = limit - 8
        while done < last and load_word(left, a + done) == load_word(right, b + done):
            done += 8
        done = min(done, last)
        difference = load_word(left, a + done) ^ load_word(right, b + done)
        return int(done + (trailing_zeros(difference) >> 3))
    while done < limit and left[U(a + done)] == right[U(b + done)]:
        done += 1
    return done


@subroutine
def copy_bytes(source: np.ndarray, start: int, length: int, target: np.ndarray, at: int) -> None:
    """Copy `length` bytes from `source[start:]` to `target[at:]`.

    The two spans must either not overlap, or be exactly the same.
    """
    done = 0
    if length >= VECTOR_BYTES:
        last = length - VECTOR_BYTES
        while done < last:
            copy_vector(source, start + done, target, at + done)
            done += VECTOR_BYTES
        copy_vector(source, start + last, target, at + last)
    elif length >= 8:
        for place in (0, 8, 16, 24):
            done = min(place, length - 8)
            store_word(target, at + done, load_word(source, start + done))
    elif length:
        for place in (0, 1, 2, 3, 4, 5, 6):
            done = min(place, length - 1)
            target[U(at + done)] = source[U(start + done)]


@subroutine
def compare(left: Text, i: int, right: Text, j: int) -> int:
    """Compare string `i` of `left` with string `j` of `right`.

    Return a negative number if the left string sorts first, zero if they are equal, and otherwise a
    positive number.
    """
    a, b = left.offsets[U(i)], right.offsets[U(j)]
    a_length, b_length = left.offsets[U(i + 1)] - a, right.offsets[U(j + 1)] - b
    limit = min(a_length, b_length)
    same = common_prefix(left.data, a, right.data, b, limit)
    if same == limit:
        return int(a_length - b_length)
    return int(signed(left.data[U(a + same)]) - signed(right.data[U(b + same)]))


@subroutine
def are_same(left: Text, i: int, right: Text, j: int) -> bool:
    a, b = left.offsets[U(i)], right.offsets[U(j)]
    length, other = left.offsets[U(i + 1)] - a, right.offsets[U(j + 1)] - b
    if min(length, other) < VECTOR_BYTES:
        return length == other and common_prefix(left.data, a, right.data, b, length) == length
    # Most strings that differ do so near their ends. One branch for that is well predicted.
    last = min(length, other) - VECTOR_BYTES
    differences = differing_bytes(left.data, a + last, right.data, b + last) | U(length ^ other)
    done = 0
    while (done < last) & (not differences):
        differences = differing_bytes(left.data, a + done, right.data, b + done)
        done += VECTOR_BYTES
    return not differences


@jit
def first_disorder(strings: Text) -> int:
    """Return the index of the first string that is not above the string before it, or else 0."""
    for i in range(1, len(strings.offsets) - 1):
        if compare(strings, i - 1, strings, i) >= 0:
            return i
    return 0


@jit
def merge_strings(
    strings: Text, left: np.ndarray, right: np.ndarray, out: np.ndarray, twins: np.ndarray
) -> int:
    """Merge `left` and `right` into `out`, and return the length of the result.

    All three hold indices into `strings`, in the order of the strings. If `a` from `left` and `b`
    from `right` are equal strings, only `a` is kept, and `twins[b]` is set to `a`.
    """
    i = j = count = 0
    while i < len(left) and j < len(right):
        a, b = left[U(i)], right[U(j)]
        sign = compare(strings, signed(a), strings, signed(b))
        if sign == 0:
            twins[b] = a
        out[U(count)] = a if sign <= 0 else b
        i, j, count = i + (sign <= 0), j + (sign >= 0), count + 1
    for rest in (left[i:], right[j:]):
        for string in rest:
            out[U(count)] = string
            count += 1
    return count
