"""Parquet's hybrid of run lengths and packed bits, which holds levels and dictionary indices."""

import numpy as np

from fastcolor_ooc.converters.formats.parquet.headers import varint
from fastcolor_ooc.runtime.instructions import load_word
from fastcolor_ooc.runtime.jit import U, jit

_LEVEL_STEP = 1 << 14


class Runs:
    """Numbers below `limit`, as runs of one number and runs of `width` packed bits each."""

    def __init__(self, data: memoryview, width: int, limit: int) -> None:
        self._data = np.zeros(len(data) + 16, np.uint8)
        self._data[: len(data)] = data
        self._width, self._limit, self._state = width, limit, np.zeros(3, np.int64)

    def read(self, count: int) -> np.ndarray:
        out = np.empty(count, np.int64)
        is_whole = self._width <= 32 and _unpack(self._data, self._width, self._state, out)
        if not is_whole or out.max() >= self._limit:
            raise OSError("a page's runs do not fit its dictionary")
        return out

    def are_ones(self, count: int) -> bool:
        header, at = varint(self._data[:11].tobytes(), 0)
        if header == 2 * count:
            return bool(self._data[at] == 1)
        starts = range(0, count, _LEVEL_STEP)
        return all(self.read(min(_LEVEL_STEP, count - start)).all() for start in starts)


@jit
def _unpack(data: np.ndarray, width: int, state: np.ndarray, out: np.ndarray) -> bool:
    """Fill `out`. `state` is a bit, what is left of its run, and the run's index or -1."""
    bit, left, index = state[0], state[1], state[2]
    end, mask = 8 * (len(data) - 16), (1 << width) - 1
    done = 0
    while done < len(out):
        if left == 0:
            if bit >= end:
                return False
            header = np.int64(0)
            for shift in range(0, 35, 7):
                byte = np.int64(data[U(bit >> 3)])
                header |= (byte & 127) << shift
                bit += 8
                if byte < 128:
                    break
            left, index = header >> 1, -1
            if header & 1:
                left *= 8
            else:
                index = np.int64(load_word(data, bit >> 3)) & mask
                bit += (width + 7) & ~7
        step = min(left, len(out) - done)
        if bit + (step * width if index < 0 else 0) > end:
            return False
        if index >= 0:
            for at in range(done, done + step):
                out[U(at)] = index
        else:
            for at in range(done, done + step):
                out[U(at)] = np.int64(load_word(data, bit >> 3) >> U(bit & 7)) & mask
                bit += width
        done += step
        left -= step
    state[0], state[1], state[2] = bit, left, index
    return True
