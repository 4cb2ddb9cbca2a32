"""Store numbers below 2^35 as *varints* of 1 to 5 bytes.

The position of the lowest set bit in the first byte tells the length. Both functions access a whole
8-byte word, so the array must have that much room at the given position.
"""

import numpy as np

from fastcolor_ooc.runtime.instructions import leading_zeros, load_word, store_word, trailing_zeros
from fastcolor_ooc.runtime.jit import subroutine

ONE = np.uint64(1)


@subroutine
def put_varint(code: np.ndarray, at: int, number: np.uint64) -> int:
    """Write `number` at `code[at]`, and return the position after it."""
    # One byte for every 7 bits, rounded up. `* 37 >> 8` divides by 7.
    length = (70 - leading_zeros(number | ONE)) * 37 >> 8
    store_word(code, at, (number << ONE | ONE) << np.uint64(length - 1))
    return at + length


@subroutine
def get_varint(code: np.ndarray, at: int) -> tuple[np.uint64, int]:
    """Return the number stored at `code[at]`, and the position after it."""
    word = load_word(code, at)
    length = trailing_zeros(word | np.uint64(16)) + 1
    return (word >> np.uint64(length)) & ((ONE << np.uint64(7 * length)) - ONE), at + length
