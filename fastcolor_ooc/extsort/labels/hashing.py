"""A hash table that gives each distinct string an id.

A 32-bit *slot* holds the id plus one in its low bits, and some bits of the hash, the *tag*, above
them. The tag only saves comparisons: two strings get the same id only if all their bytes agree. A
lookup misses the processor's cache three times: for the slot, the offset and the string. So lookups
are done in batches, called *rounds*, and each of the three is prefetched for the whole round before
it is needed.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.strings import are_same, copy_bytes
from fastcolor_ooc.runtime.instructions import folded_product, leading_zeros, load_word, prefetch
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

ROUND = 64  # lookups: enough to overlap cache misses, and few enough to stay in the cache
_MIXER = U(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, which mixes bits well
_CACHE_LINE = 64


class HashTable(NamedTuple):
    """The slots of the hash table, and working arrays for one round of lookups."""

    slots: np.ndarray  # uint32
    seed: int
    rows: np.ndarray  # the row of each string in this round, and the first row of the next round
    hashes: np.ndarray
    guesses: np.ndarray  # the id in each string's first slot, which is prefetched

    @classmethod
    def empty(cls, slots: np.ndarray, seed: int) -> "HashTable":
        slots.fill(0)
        return cls(slots, seed, *np.empty((3, ROUND + 1), np.int64))


@jit
def intern(table: HashTable, known: Text, count: int, strings: Text, ids: np.ndarray) -> int:
    """Look up each of the `strings`, and write its id to `ids`.

    An id is a position in `known`, which holds `count` strings so far. A string that is not there
    yet is appended. Return the new count.
    """
    slots, _, rows, hashes, guesses = table
    id_bits = 64 - leading_zeros(U(len(known.offsets)))
    row = 0
    while row < len(ids):
        size, row = _begin_round(table, strings, row)
        for i in range(size):
            guesses[i] = max(0, _id_in(slots[_slot(slots, hashes[i])], hashes[i], id_bits))
            prefetch(known.offsets, guesses[i])
        for i in range(size):
            start = known.offsets[U(guesses[i])]
            length = strings.offsets[U(rows[i] + 1)] - strings.offsets[U(rows[i])]
            prefetch(known.data, start)
            prefetch(known.data, start + min(length, _CACHE_LINE))
            prefetch(known.data, start + length)
        for i in range(size):
            found = _find_or_add(slots, hashes[i], id_bits, known, count, strings, rows[i])
            count += found == count
            repeat = rows[i]
            while repeat < rows[U(i + 1)]:
                ids[U(repeat)] = found
                repeat += 1
    return count


@subroutine
def _begin_round(table: HashTable, strings: Text, row: int) -> tuple[int, int]:
    """Hash up to `ROUND` strings from `row` on, and prefetch their slots.

    A string equal to the one before it is skipped, since an edge list often repeats its source.
    Return the number of strings hashed, and the first row of the next round.
    """
    size, stop = 0, len(strings.offsets) - 1
    while size < ROUND and row < stop:
        start, end = strings.offsets[U(row)], strings.offsets[U(row + 1)]
        mixed = _hash(strings.data, start, end, table.seed)
        prefetch(table.slots, signed(_slot(table.slots, mixed)))
        table.rows[U(size)], table.hashes[U(size)] = row, mixed
        size, row = size + 1, row + 1
        while row < stop and are_same(strings, row - 1, strings, row):
            row += 1
    table.rows[U(size)] = row
    return size, row


@subroutine
def _find_or_add(
    slots: np.ndarray, mixed: int, id_bits: int, known: Text, count: int, strings: Text, row: int
) -> int:
    """Return the id of string `row`, whose hash is `mixed`. A new string gets the id `count`."""
    slot = signed(_slot(slots, mixed))
    while slots[U(slot)]:
        found = _id_in(slots[U(slot)], mixed, id_bits)
        if found >= 0 and are_same(known, found, strings, row):
            return found
        slot = slot + 1 if slot + 1 < len(slots) else 0
    start, end = strings.offsets[U(row)], known.offsets[U(count)]
    length = strings.offsets[U(row + 1)] - start
    copy_bytes(strings.data, start, length, known.data, end)
    known.offsets[U(count + 1)] = end + length
    slots[U(slot)] = _tag(mixed, id_bits) | count + 1
    return count


@subroutine
def _slot(slots: np.ndarray, mixed: int) -> np.uint64:
    return U(mixed * len(slots) >> 32)


@subroutine
def _tag(mixed: int, id_bits: int) -> int:
    return mixed << id_bits & 0xFFFFFFFF


@subroutine
def _id_in(entry: int, mixed: int, id_bits: int) -> int:
    """Return the id in the slot `entry`, or -1 if it is empty or lacks the tag of hash `mixed`."""
    rest = signed(entry) ^ _tag(mixed, id_bits)
    return int(rest - 1 if (rest < 1 << id_bits) & (entry != 0) else -1)


@subroutine
def _hash(data: np.ndarray, start: int, end: int, seed: int) -> int:
    """Return a 32-bit hash of `data[start:end]`.

    As in wyhash, it takes one multiplication for 16 bytes, and the last 16 may overlap earlier
    bytes.
    """
    secret = U(seed) * _MIXER
    mixed, length = U(seed + end - start), end - start
    while start + 16 < end:
        mixed = folded_product(load_word(data, start) ^ secret, load_word(data, start + 8) ^ mixed)
        start += 16
    if length >= 8:
        first, second = load_word(data, end - min(length, 16)), load_word(data, end - 8)
    else:
        first = U(0)
        for at in range(start, end):
            first = first << U(8) | U(data[U(at)])
        second = first
    mixed = folded_product(folded_product(first ^ secret, second ^ mixed), _MIXER)
    return int(signed(mixed >> U(32)))
