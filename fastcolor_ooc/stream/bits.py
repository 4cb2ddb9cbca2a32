"""Sets of vertices as one bit each: vertex v is bit v % 64 of uint64 word v // 64."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.runtime.instructions import popcount, trailing_zeros
from fastcolor_ooc.runtime.jit import jit, signed, subroutine

_ONE, _SIX, _LOW = np.uint64(1), np.uint64(6), np.uint64(63)


def no_bits(n: int) -> np.ndarray:
    return np.zeros(n // 64 + 1, np.uint64)


def all_bits(n: int) -> np.ndarray:
    bits = np.full(n // 64 + 1, 2**64 - 1, np.uint64)
    bits[-1] = (1 << n % 64) - 1
    return bits


@subroutine
def has(bits: np.ndarray, v: int) -> np.uint64:
    return bits[np.uint64(v) >> _SIX] >> (np.uint64(v) & _LOW) & _ONE


@subroutine
def put(bits: np.ndarray, v: int, value: bool) -> None:
    word, place = np.uint64(v) >> _SIX, np.uint64(v) & _LOW
    bits[word] = bits[word] & ~(_ONE << place) | np.uint64(value) << place


@jit
def put_all(bits: np.ndarray, vertices: np.ndarray, value: bool) -> None:
    """`vertices` is uint32."""
    for v in vertices:
        put(bits, v, value)


class Subset(NamedTuple):
    """Vertices numbered in their order, in 1.5 bits for each vertex of the range they lie in."""

    base: int  # the vertex of the first bit
    bits: np.ndarray
    ranks: np.ndarray  # uint32: the members up to the end of each word

    @classmethod
    def of_bits(cls, bits: np.ndarray, base: int = 0) -> "Subset":
        return cls(base, bits, np.cumsum(np.bitwise_count(bits), dtype=np.uint32))

    @classmethod
    def of(cls, vertices: np.ndarray) -> "Subset":
        """`vertices` ascend."""
        base, last = (int(vertices[0]), int(vertices[-1])) if len(vertices) else (0, 0)
        bits = no_bits(last + 1 - base)
        put_all(bits, (vertices - base).astype(np.uint32), True)
        return cls.of_bits(bits, base)

    def members(self) -> np.ndarray:
        """Ascending, as int64."""
        vertices = np.empty(self.ranks[-1], np.int64)
        _list(self.bits, self.base, vertices)
        return vertices


@subroutine
def number(subset: Subset, v: int) -> int:
    """The number of v among the members, or -1."""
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
