"""Numbers below 2^35 in 1 to 5 bytes. Both functions touch 8 bytes, which must exist."""

import numpy as np

from fastcolor_ooc.runtime.instructions import leading_zeros, load_word, store_word, trailing_zeros
from fastcolor_ooc.runtime.jit import subroutine

ONE = np.uint64(1)


@subroutine
def put_varint(code: np.ndarray, at: int, number: np.uint64) -> int:
    """The lowest set bit of the first byte tells the length."""
    length = (70 - leading_zeros(number | ONE)) * 37 >> 8
    store_word(code, at, (number << ONE | ONE) << np.uint64(length - 1))
    return at + length


@subroutine
def get_varint(code: np.ndarray, at: int) -> tuple[np.uint64, int]:
    word = load_word(code, at)
    length = trailing_zeros(word | np.uint64(16)) + 1
    return (word >> np.uint64(length)) & ((ONE << np.uint64(7 * length)) - ONE), at + length
