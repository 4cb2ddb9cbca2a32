"""Store sets of vertices as arrays of bits: vertex v is bit v % 64 of uint64 word v // 64."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.runtime.instructions import popcount, trailing_zeros
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

_ONE, _SIX, _LOW = np.uint64(1), np.uint64(6), np.uint64(63)


def no_bits(n: int) -> np.ndarray:
    """Return an empty set with room for `n` vertices."""
    return np.zeros(n // 64 + 1, np.uint64)


def all_bits(n: int) -> np.ndarray:
    """Return the set of the vertices 0 to `n - 1`."""
    bits = np.full(n // 64 + 1, 2**64 - 1, np.uint64)
    bits[-1] = (1 << n % 64) - 1
    return bits


@subroutine
def has(bits: np.ndarray, v: int) -> np.uint64:
    """Return 1 if vertex `v` is in the set `bits`, and else 0."""
    return bits[np.uint64(v) >> _SIX] >> (np.uint64(v) & _LOW) & _ONE


@subroutine
def put(bits: np.ndarray, v: int, value: bool) -> None:
    """Add vertex `v` to the set `bits` if `value` is true, and else remove it."""
    word, place = np.uint64(v) >> _SIX, np.uint64(v) & _LOW
    bits[word] = bits[word] & ~(_ONE << place) | np.uint64(value) << place


@jit
def put_all(bits: np.ndarray, vertices: np.ndarray, value: bool) -> None:
    """Set the bit of each of `vertices`, which must be a uint32 array, to `value`."""
    for v in vertices:
        put(bits, v, value)


class Subset(NamedTuple):
    """A set of vertices that can quickly tell each member's index in ascending order.

    It takes 1.5 bits for each vertex between its first member and its last.
    """

    base: int  # the vertex of the first bit
    bits: np.ndarray
    ranks: np.ndarray  # uint32: the number of members up to the end of each word

    @classmethod
    def of_bits(cls, bits: np.ndarray, base: int = 0) -> "Subset":
        return cls(base, bits, np.cumsum(np.bitwise_count(bits), dtype=np.uint32))

    @classmethod
    def of(cls, vertices: np.ndarray) -> "Subset":
        """Return the subset whose members are `vertices`, which must be ascending."""
        base, last = (int(vertices[0]), int(vertices[-1])) if len(vertices) else (0, 0)
        bits = no_bits(last + 1 - base)
        put_all(bits, (vertices - base).astype(np.uint32), True)
        return cls.of_bits(bits, base)

    def members(self) -> np.ndarray:
        """Return the members in ascending order, as an int64 array."""
        vertices = np.empty(self.ranks[-1], np.int64)
        _list(self.bits, self.base, vertices)
        return vertices


@subroutine
def number(subset: Subset, v: int) -> int:
    """Return the index of `v` among the sorted members of `subset`, or -1 if `v` is no member."""
    offset = np.uint64(signed(v) - subset.base)
    word = offset >> _SIX
    if word >= np.uint64(len(subset.bits)):
        return -1
    rest = subset.bits[word] >> (offset & _LOW)
    return signed(subset.ranks[word]) - popcount(rest) if rest & _ONE else -1


@jit
def _list(bits: np.ndarray, base: int, vertices: np.ndarray) -> None:
    count = 0
    for index in range(len(bits)):
        word = bits[index]
        while word:
            vertices[count] = base + 64 * index + trailing_zeros(word)
            count += 1
            word &= word - _ONE
