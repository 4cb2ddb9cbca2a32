"""Sort edge keys in memory, taking advantage of any order that they already have.

The *key* of the edge (u, v) is the uint64 `u << 32 | v`, and a *run* is a sorted stretch of keys.
Keys that are almost in order, as in an edge list sorted by source, are sorted by insertion, and
other keys by numpy. To reverse sorted edges between nearby ids, a counting sort is used. Runs are
merged with the help of a second array of the same length.
"""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from fastcolor_ooc.runtime.jit import jit, signed

HALF = np.uint64(32)
LOW = np.uint64(2**32 - 1)
ONE = np.uint64(1)
_MOVES_A_KEY = 6  # past this, insertion is slower than numpy's sort
_SHORT_RUN = 2**12  # keys; below this, numpy's sort is quicker than a call for each merge


def sort_keys(keys: np.ndarray) -> None:
    """Sort `keys` in place: by insertion if they are almost in order, and otherwise by numpy."""
    if len(keys) and not _insert(keys):
        keys.sort()


def transpose(keys: np.ndarray, room: np.ndarray) -> None:
    """Reverse the edge of each of the sorted `keys`, and sort them again, in place.

    `room` is working space of 10 bytes for each key.
    """
    first = int(keys[0] >> HALF)
    span = int(keys[-1] >> HALF) + 1 - first
    # The counting sort needs 4 bytes for each id in the span, and `room` can spare only 2 a key.
    if 2 * (span + 2) > len(keys):
        _swap_halves(keys)
        sort_keys(keys)
        return
    out, ends = room[: len(keys)], room[len(keys) :].view(np.uint32)[: span + 2]
    ends.fill(0)
    _transpose_by_counting(keys, first, ends, out)
    keys[:] = out
    sort_keys(keys[: ends[0]])
    sort_keys(keys[ends[-2] :])


@jit
def _swap_halves(keys: np.ndarray) -> None:
    for i in range(len(keys)):
        keys[i] = keys[i] << HALF | keys[i] >> HALF


@jit
def _transpose_by_counting(keys: np.ndarray, first: int, ends: np.ndarray, out: np.ndarray) -> None:
    """Write the reversed `keys` to `out`, grouped into buckets by their new source.

    Each id from `first` on has its own bucket, which comes out sorted. The first and the last
    bucket take all lower and all higher ids, and the caller must sort those two. `ends` receives
    the end of each bucket.
    """
    top = len(ends) - 1
    for key in keys:
        ends[np.uint64(min(max(signed(key & LOW) - first + 1, 0), top))] += 1
    start = 0
    for bucket in range(len(ends)):
        ends[bucket], start = start, start + ends[bucket]
    for key in keys:
        place = np.uint64(min(max(signed(key & LOW) - first + 1, 0), top))
        out[ends[place]] = key << HALF | key >> HALF
        ends[place] += 1


def merge_keys(
    keys: np.ndarray, spare: np.ndarray, ends: Sequence[int]
) -> tuple[np.ndarray, np.ndarray]:
    """Merge the runs of `keys` that lie between consecutive positions in `ends`.

    The result may end up in either `keys` or `spare`. Return both arrays, with the one that holds
    the result first.
    """
    if len(ends) <= 2:
        return keys, spare
    start, stop = ends[0], ends[-1]
    if stop - start < _SHORT_RUN * (len(ends) - 1):
        keys[start:stop].sort()
        return keys, spare
    # Splitting at the middle key, and not the middle run, keeps long runs out of most merges.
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


@jit
def _merge(a: np.ndarray, b: np.ndarray, out: np.ndarray) -> None:
    """Merge the sorted arrays `a` and `b` into `out`.

    The inner loop has no branches, and works from both ends at once, so that the processor can
    overlap the two halves of the work.
    """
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


@jit
def _insert(keys: np.ndarray) -> bool:
    """Sort `keys` by insertion, and return True if that was finished.

    If the keys need too many moves, give up and return False, with the keys partly sorted.
    """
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


@jit
def drop_repeats(keys: np.ndarray) -> int:
    """Move the distinct values of the sorted `keys` to the front, and return their number."""
    count, last = np.uint64(0), ~np.uint64(0)
    for i in range(len(keys)):
        key = keys[i]
        keys[count] = key
        count += np.uint64(key != last)
        last = key
    return signed(count)
