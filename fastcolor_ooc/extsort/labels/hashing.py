"""A hash table that gives each distinct string an id.

A slot holds an id plus one, below some bits of the hash. Those only ever save a comparison: two
strings get one id only if all their bytes agree. A lookup misses the processor's cache three
times, for the slot, the offset and the string. So lookups go in rounds, and each of these steps is
begun for the whole round before its result is needed.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.strings import are_same, copy_bytes
from fastcolor_ooc.runtime.instructions import folded_product, leading_zeros, load_word, prefetch
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

ROUND = 64  # lookups
_MIXER = U(0x9E3779B97F4A7C15)
_CACHE_LINE = 64


class Table(NamedTuple):
    slots: np.ndarray  # uint32
    seed: int
    rows: np.ndarray  # of the strings in this round, and the first of the next
    hashes: np.ndarray
    guesses: np.ndarray  # the id that each most likely has

    @classmethod
    def empty(cls, slots: np.ndarray, seed: int) -> "Table":
        slots.fill(0)
        return cls(slots, seed, *np.empty((3, ROUND + 1), np.int64))


@jit
def intern(table: Table, known: Text, count: int, strings: Text, ids: np.ndarray) -> int:
    """Set `ids` to the place of each of the `strings` among the first `count` that are `known`.

    New ones are appended, and the new count is returned.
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
def _begin_round(table: Table, strings: Text, row: int) -> tuple[int, int]:
    """Hash strings from `row` on, but none that repeats the one before, as a link's source does.

    Returns how many, and the row reached.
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
    """Negative unless the slot has the tag of this hash."""
    rest = signed(entry) ^ _tag(mixed, id_bits)
    return int(rest - 1 if (rest < 1 << id_bits) & (entry != 0) else -1)


@subroutine
def _hash(data: np.ndarray, start: int, end: int, seed: int) -> int:
    """32 bits, by one multiplication for 16 bytes, as in wyhash. The last 16 may overlap others."""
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
