"""Parquet's hybrid of run lengths and packed bits, which holds levels and dictionary indices."""

import numpy as np

from fastcolor_ooc.converters.formats.parquet.headers import varint
from fastcolor_ooc.runtime.instructions import load_word
from fastcolor_ooc.runtime.jit import jit

_LEVEL_STEP = 1 << 14
U = np.uint64


class Runs:
    """Indices into `values`, as runs of one index and runs of packed bits."""

    def __init__(self, data: memoryview, width: int, values: np.ndarray) -> None:
        self._data = np.zeros(len(data) + 16, np.uint8)
        self._data[: len(data)] = data
        self._width, self._values, self._state = width, values, np.zeros(3, np.int64)

    def read(self, out: np.ndarray) -> None:
        sound = self._width <= 32 and len(self._values)
        if not (sound and _unpack(self._data, self._width, self._values, self._state, out)):
            raise OSError("a page's runs do not fit its dictionary")

    def are_ones(self, count: int) -> bool:
        header, at = varint(self._data[:11].tobytes(), 0)
        if header == 2 * count:
            return bool(self._data[at] == 1)
        for start in range(0, count, _LEVEL_STEP):
            self.read(levels := np.empty(min(_LEVEL_STEP, count - start), np.int64))
            if not levels.all():
                return False
        return True


@jit
def _unpack(
    data: np.ndarray, width: int, values: np.ndarray, state: np.ndarray, out: np.ndarray
) -> bool:
    """Fill `out`. `state` is a bit, what is left of its run, and the run's index or -1."""
    bit, left, index = state[0], state[1], state[2]
    end, mask, last = 8 * (len(data) - 16), (1 << width) - 1, len(values) - 1
    done, wrong = 0, 0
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
        if (index > last) | (bit + (step * width if index < 0 else 0) > end):
            return False
        if index >= 0:
            value = values[U(index)]
            for at in range(done, done + step):
                out[U(at)] = value
        else:
            for at in range(done, done + step):
                packed = np.int64(load_word(data, bit >> 3) >> U(bit & 7)) & mask
                wrong += 1 if packed > last else 0
                out[U(at)] = values[U(packed if packed <= last else 0)]
                bit += width
        done += step
        left -= step
    state[0], state[1], state[2] = bit, left, index
    return wrong == 0
