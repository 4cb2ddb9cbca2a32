"""Arrow arrays as labels. Importing this imports pyarrow."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import (
    BATCH_EDGES,
    EMPTY,
    LONG,
    MAX_LABEL_BYTES,
    NOT_WHOLE,
    Batch,
    Rules,
    mark,
    validate,
)

POOL = pa.system_memory_pool()  # the default one keeps what was freed resident
_TEXT_BYTES = 1 << 21  # of one column of a batch
_types = pa.types


def holds_labels(kind: Any) -> bool:
    if _types.is_dictionary(kind):
        kind = kind.value_type
    is_text = any(word in str(kind).partition("<")[0] for word in ("string", "binary"))
    is_number = _types.is_integer(kind) or _types.is_floating(kind) or _types.is_decimal(kind)
    return is_text or is_number or _types.is_null(kind)


def screen_arrays(
    arrays: Sequence[Any], rules: Rules, tally: Tally, where: Callable[[int], str]
) -> Iterator[Batch]:
    """Small batches of one or two arrays of equal length. `where` names a row by its position."""
    start, step = 0, BATCH_EDGES
    while start < len(arrays[0]):
        pieces = [array.slice(start, step) for array in arrays]
        rows = len(pieces[0])
        if rows > 1 and max(map(_text_bytes, pieces)) > _TEXT_BYTES:
            step = rows // 2
            continue
        faults = np.zeros(rows, np.uint8)
        first = _labels(pieces[0], rules.text, faults)
        second: Labels | None = None
        if len(pieces) > 1 and rules.vertices:
            second = _text(pieces[1])
            mark(faults, np.diff(second.offsets) > MAX_LABEL_BYTES, LONG)
        elif len(pieces) > 1:
            second = _labels(pieces[1], rules.text, faults)

        def name(row: int, start: int = start) -> str:
            return f"{where(start + row)}: {_show(arrays, start + row)}"

        tally.lines += rows
        yield validate(first, second, faults if faults.any() else None, rules, tally, name)
        start += rows
        step = min(2 * step, BATCH_EDGES)


def _show(arrays: Sequence[Any], row: int) -> str:
    try:
        return ", ".join(f"{array[row].as_py()!r:.80}" for array in arrays)
    except UnicodeDecodeError:
        return "a label"


def _text_bytes(array: Any) -> int:
    if not _types.is_dictionary(array.type):
        return int(array.nbytes)
    if pa.types.is_primitive(array.type.value_type):
        return 0
    lengths = np.diff(_text(array.dictionary).offsets)
    return int(lengths[array.indices.drop_null().to_numpy()].sum())


def _labels(array: Any, as_text: bool, faults: np.ndarray) -> Labels:
    if _types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if array.null_count:
        mark(faults, array.is_null().to_numpy(zero_copy_only=False), EMPTY)
    if _types.is_integer(array.type) or _types.is_floating(array.type):
        values = (array.fill_null(0) if array.null_count else array).to_numpy()
        if values.dtype.kind == "f":
            # Past its last exact integer, a float may stand for several ids.
            exact = np.abs(values) <= 2.0 ** (np.finfo(values.dtype).nmant + 1)
            values = np.where(exact, values, 0.5)
            mark(faults, values != np.floor(values), NOT_WHOLE)
        if values.dtype != np.uint64 or values.max() < 2**63:
            values = values.astype(np.int64)
            if not as_text:
                return values
        array = pa.array(values)
    text = _text(array)
    lengths = np.diff(text.offsets)
    mark(faults, lengths == 0, EMPTY)
    mark(faults, lengths > MAX_LABEL_BYTES, LONG)
    return text


def _text(array: Any) -> Text:
    if _types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if "binary" not in str(array.type):
        array = array.cast(pa.large_string(), memory_pool=POOL)
    array = array.cast(pa.large_binary(), memory_pool=POOL)
    if array.null_count:
        array = array.fill_null(b"")
    _, offsets, data = array.buffers()
    offsets = np.frombuffer(offsets, np.int64, len(array) + 1, 8 * array.offset)
    data = np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]
    return Text(offsets - offsets[0], data.copy())
