"""Decode the successor lists of a BV graph (Boldi and Vigna, "The WebGraph Framework I", 2004).

Each node has a *record* of bits that encodes its sorted list. The list is the merge of entries
copied from one of the last few lists (the *window*), *intervals* of consecutive nodes, and single
nodes called *residuals*. `bit` is always a bit offset into `data`.

Both merges happen in place, so memory holds only the lists of the window and the new lists. Every
value is checked before it is used as an index, and every loop is bounded by the degree.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.runtime.instructions import leading_zeros, load_word, swap_bytes
from fastcolor_ooc.runtime.jit import U, jit, subroutine

SLACK = 16  # zero bytes that must follow the data
DONE, NEEDS_BITS, NEEDS_ROOM, CORRUPT = range(4)


class BVParameters(NamedTuple):
    """The parameters from the graph's `.properties` file that decoding needs."""

    nodes: int
    window: int
    min_interval: int
    zeta: int


@subroutine
def _peek(data: np.ndarray, bit: int) -> np.uint64:
    """Return the 57 or more bits from `bit` on, the first one highest. Past the end they are 0."""
    return swap_bytes(load_word(data, min(bit >> 3, len(data) - 8))) << U(bit & 7)


@subroutine
def _unary(data: np.ndarray, bit: int, most: int) -> tuple[int, int]:
    """Return the unary code at `bit`, and the offset after it. Give up once it exceeds `most`."""
    start = bit
    while bit - start <= most:
        zeros = leading_zeros(_peek(data, bit))
        if zeros < 56:
            return bit - start + zeros, bit + zeros + 1
        bit += 56
    return bit - start, bit


@subroutine
def _gamma(data: np.ndarray, bit: int) -> tuple[np.int64, int]:
    """Return the value of the Elias gamma code at `bit`, and the offset after it."""
    word = _peek(data, bit)
    zeros = min(leading_zeros(word), 40)
    word = word << U(zeros) if zeros <= 28 else _peek(data, bit + zeros) | U(1 << 63)
    return np.int64(word >> U(63 - zeros)) - 1, bit + 2 * zeros + 1


@subroutine
def _zeta(data: np.ndarray, bit: int, k: int) -> tuple[np.int64, int]:
    """Return the value of the zeta code with parameter `k` at `bit`, and the offset after it."""
    word = _peek(data, bit)
    zeros = leading_zeros(word)
    low = min(zeros * k, 40)
    bit += zeros + 1
    word = word << U(zeros + 1) if zeros + low + k < 57 else _peek(data, bit)
    long = np.int64(word >> U(64 - low - k))
    is_short = long >> 1 < 1 << low
    return ((long >> 1) + (1 << low) if is_short else long) - 1, bit + low + k - is_short


@subroutine
def _signed(value: int) -> int:
    return (value >> 1) ^ -(value & 1)


@subroutine
def _move_to_end(lists: np.ndarray, start: int, count: int, end: int) -> None:
    for back in range(1, count + 1):
        lists[U(end - back)] = lists[U(start + count - back)]


@subroutine
def _copy_blocks(
    data: np.ndarray,
    bit: int,
    model: int,
    starts: np.ndarray,
    lists: np.ndarray,
    out: int,
    end: int,
) -> tuple[int, int]:
    """Copy entries from the earlier list in row `model` into `lists[out:end]`.

    The record gives the lengths of blocks of that list, which are copied and skipped in turn.
    Return the position after the copied entries, or -1 if they do not fit, and the bit reached.
    """
    at, stop = starts[U(model)], starts[U(model + 1)]
    blocks, bit = _gamma(data, bit)
    for block in range(blocks + 1):
        length = stop - at
        if block < blocks:
            length, bit = _gamma(data, bit)
            length += block > 0
        copied = 0 if block & 1 else length
        if (at + length > stop) | (out + copied > end):
            return -1, bit
        for offset in range(copied):
            lists[U(out + offset)] = lists[U(at + offset)]
        out += copied
        at += length
    return out, bit


@subroutine
def _copy_below(lists: np.ndarray, out: int, at: int, end: int, value: int) -> tuple[int, int]:
    """Move the entries of `lists[at:end]` below `value` to `out`; return the new `out` and `at`."""
    while at < end and lists[U(at)] < value:
        lists[U(out)] = lists[U(at)]
        out += 1
        at += 1
    return out, at


@subroutine
def _copy_rest(lists: np.ndarray, out: int, at: int, end: int) -> int:
    """Move `lists[at:end]` down to `out`, and return the position after it."""
    while at < end and out < at:
        lists[U(out)] = lists[U(at)]
        out += 1
        at += 1
    return out + end - at


@subroutine
def _successors(
    data: np.ndarray,
    bit: int,
    settings: BVParameters,
    node: int,
    row: int,
    starts: np.ndarray,
    lists: np.ndarray,
) -> tuple[bool, int]:
    """Decode the list of `node` into `lists`, at the range that `starts` gives for `row`.

    Return whether the record was valid, and the bit reached.
    """
    start, end = starts[U(row)], starts[U(row + 1)]
    out = start
    if settings.window:
        back, bit = _unary(data, bit, settings.window)
        if back > min(settings.window, node):
            return False, bit
        if back:
            out, bit = _copy_blocks(data, bit, row - back, starts, lists, start, end)
            if out < 0:
                return False, bit
    # Two rounds: merge in the intervals, then the residuals, treated as intervals of length 1.
    for residuals in range(settings.min_interval == 0, 2):
        runs = end - out
        if runs and not residuals:
            runs, bit = _gamma(data, bit)
        if not runs:
            continue
        at = end - (out - start)
        _move_to_end(lists, start, out - start, end)
        out, value, length = start, node, 1
        for run in range(runs):
            if residuals:
                gap, bit = _zeta(data, bit, settings.zeta)
            else:
                gap, bit = _gamma(data, bit)
                length, bit = _gamma(data, bit)
                length += settings.min_interval
            value += gap + 1 - residuals if run else _signed(gap)
            if (value < 0) | (value + length > settings.nodes) | (out + length > at):
                return False, bit
            out, at = _copy_below(lists, out, at, end, value)
            for offset in range(length):
                lists[U(out + offset)] = value + offset
            out += length
            value += length
        out = _copy_rest(lists, out, at, end)
    return True, bit


@jit
def decode(
    data: np.ndarray,
    bit: int,
    settings: BVParameters,
    node: int,
    enough: int,
    starts: np.ndarray,
    lists: np.ndarray,
) -> tuple[int, int, int]:
    """Decode whole records from `node` on, until `lists` holds `enough` entries.

    The list of a row is `lists[starts[row]:starts[row + 1]]`. The first `settings.window` rows hold
    the lists before `node`. Return the reason for stopping (`DONE`, `NEEDS_BITS`, `NEEDS_ROOM` or
    `CORRUPT`), the number of records decoded, and the bit after them.
    """
    end = 8 * (len(data) - SLACK)
    rows = min(len(starts) - 1 - settings.window, settings.nodes - node)
    for done in range(rows):
        row = settings.window + done
        if starts[U(row)] >= enough:
            return DONE, done, bit
        degree, after = _gamma(data, bit)
        sound = degree <= settings.nodes
        starts[U(row + 1)] = starts[U(row)] + degree
        if sound & (degree > 0) & (after <= end):
            if starts[U(row + 1)] > len(lists):
                return NEEDS_ROOM, done, bit
            sound, after = _successors(data, after, settings, node + done, row, starts, lists)
        if after > end:
            return NEEDS_BITS, done, bit
        if not sound:
            return CORRUPT, done, bit
        bit = after
    return DONE, rows, bit


@jit
def spell_sources(starts: np.ndarray, node: int, first: int, sources: np.ndarray) -> None:
    """Fill `sources` with the node that each list entry belongs to, from entry `first` on.

    `starts` holds the offsets of consecutive lists, of which the first is that of `node`.
    """
    row = 0
    at = 0
    while at < len(sources):
        stop = min(starts[U(row + 1)] - first, len(sources))
        while at < stop:
            sources[U(at)] = node + row
            at += 1
        row += 1
