"""Convert Arrow arrays to validated batches of vertex labels. Importing this imports pyarrow.

A *label* identifies a vertex, and is a whole number or text. A *fault* is a code from `validate.py`
for what is wrong with a row, or 0. To *screen* arrays is to convert and validate their rows. `kind`
always means an Arrow data type.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.arrow import null_mask, to_arrow, to_numpy, to_text
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.isolated import Where, validate_isolated, validate_links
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
# The most text in one column of a batch, so that long labels do not make a batch exceed the
# reader's memory.
_TEXT_BYTES = 1 << 21
_UUID_BYTES, _UUID_DASHES = 16, [8, 12, 16, 20]
_WITH_OFFSETS = pa.string(), pa.large_string(), pa.binary(), pa.large_binary()
_types = pa.types


def holds_labels(kind: Any) -> bool:
    """Return whether an array of the Arrow type `kind` can be read as labels."""
    if _types.is_dictionary(kind):
        kind = kind.value_type
    is_number = _types.is_integer(kind) or _types.is_floating(kind) or _types.is_decimal(kind)
    return holds_text(kind) or is_number or _types.is_null(kind)


def holds_text(kind: Any) -> bool:
    """Return whether the Arrow type `kind` is a string, binary or UUID type, even if encoded."""
    if _types.is_dictionary(kind):
        kind = kind.value_type
    family = str(kind).partition("<")[0]
    return "string" in family or "binary" in family or is_uuid(kind)


def is_uuid(kind: Any) -> bool:
    return getattr(kind, "extension_name", None) == "arrow.uuid"


def spelled_out(array: Any) -> Any:
    """Return `array` as text if it holds UUIDs or decimals with a fraction part, or else as it is.

    A decimal with a whole value is written without its point.
    """
    if is_uuid(array.type):
        return _uuid_text(array.storage)
    if _types.is_decimal(array.type) and array.type.scale > 0:
        return _decimal_text(array)
    return array


def _uuid_text(values: Any) -> Any:
    """Return the 16-byte `values` as hexadecimal text with dashes."""
    rows, start = len(values), _UUID_BYTES * values.offset
    data = memoryview(values.buffers()[1] or b"")[start : start + _UUID_BYTES * rows]
    digits = np.frombuffer(data.hex().encode(), np.uint8).reshape(rows, 2 * _UUID_BYTES)
    text = np.ascontiguousarray(np.insert(digits, _UUID_DASHES, ord("-"), axis=1))
    valid = values.is_valid().buffers()[1]
    return pa.Array.from_buffers(pa.binary(text.shape[1]), rows, [valid, pa.py_buffer(text)])


def _decimal_text(array: Any) -> Any:
    """Return an array of decimals as text, with whole values written as plain integers.

    pyarrow would write 1 as `1.000`, which could be taken for a thousand, and 0 as `0E-9`.
    """
    import pyarrow.compute as pc

    text = array.cast(pa.large_string(), memory_pool=POOL)
    return pc.replace_substring_regex(text, r"\.0*$|(^0)E-\d+$", r"\1", memory_pool=POOL)


def screen_arrays(
    arrays: Sequence[Any], rules: Rules, tally: Tally, where: Where, optional: bool = False
) -> Iterator[Batch]:
    """Yield small validated batches from one or two `arrays` of equal length.

    With `rules.vertices`, the arrays are ids and names. Otherwise two arrays are the ends of edges,
    and a single array lists isolated vertices. With `optional`, a row that lacks its second value
    is an isolated vertex too. `where` turns a row's index into its location for a message.
    """
    start, step = 0, BATCH_EDGES
    while start < len(arrays[0]):
        pieces = [array.slice(start, step) for array in arrays]
        rows = len(pieces[0])
        if rows > 1 and max(map(_text_bytes, pieces)) > _TEXT_BYTES:
            step = rows // 2
            continue

        def name(row: int, start: int = start) -> str:
            return f"{where(start + row)}: {_show(arrays, start + row)}"

        tally.lines += rows
        may_lack = optional and (pieces[1].null_count or holds_text(pieces[1].type))
        yield (_screen_links if may_lack else _screen)(pieces, rules, tally, name)
        start += rows
        step = min(2 * step, BATCH_EDGES)


def _screen(arrays: Sequence[Any], rules: Rules, tally: Tally, where: Where) -> Batch:
    """Return one validated batch from one or two short `arrays`."""
    faults = np.zeros(len(arrays[0]), np.uint8)
    first = _labels(arrays[0], rules.text, faults)
    second: Labels | None = None
    if len(arrays) > 1 and rules.vertices:
        second = _text(arrays[1])
        mark(faults, np.diff(second.offsets) > MAX_LABEL_BYTES, LONG)
    elif len(arrays) > 1:
        second = _labels(arrays[1], rules.text, faults)
        first, second = (second, first) if rules.backward else (first, second)
    found = faults if faults.any() else None
    if second is None and not rules.vertices:
        return validate_isolated(first, found, rules, tally, where)
    return validate(first, second, found, rules, tally, where)


def _screen_links(arrays: Sequence[Any], rules: Rules, tally: Tally, where: Where) -> Batch:
    """Return one validated batch from pages and links. A page without a link is isolated."""
    faults, link_faults = np.zeros((2, len(arrays[0])), np.uint8)
    pages, links = _labels(arrays[0], True, faults), _labels(arrays[1], True, link_faults)
    assert isinstance(pages, Text) and isinstance(links, Text)
    isolated = link_faults == EMPTY
    faults = np.where(isolated | (faults != 0), faults, link_faults)
    return validate_links(pages, links, isolated, faults, rules, tally, where)


def _show(arrays: Sequence[Any], row: int) -> str:
    """Return the values in `row` of the `arrays` as short text for a message."""
    try:
        return ", ".join(f"{array[row].as_py()!r:.80}" for array in arrays)
    except UnicodeDecodeError:
        return "a label"


def _text_bytes(array: Any) -> int:
    """Return how many bytes the text in `array` would take if each row had its own copy.

    Dictionaries and views share text among rows, so the size is computed from the lengths, without
    copying.
    """
    values, is_coded = array, _types.is_dictionary(array.type)
    if is_coded:
        values = array.dictionary
    kind, stop = str(values.type), values.offset + len(values)
    if not len(values) or not kind.endswith(("string", "binary", "_view")):
        return 0 if is_coded else int(array.nbytes)
    rows = to_numpy(array.indices.drop_null()) if is_coded else slice(None)
    if kind.endswith("_view"):
        return int(_views(values)[rows, 0].sum())
    width: Any = np.int64 if kind.startswith("large") else np.int32
    offsets = np.frombuffer(values.buffers()[1], width, stop + 1)[values.offset :]
    if not is_coded:
        return int(offsets[-1] - offsets[0])
    return int((offsets[1:][rows] - offsets[:-1][rows]).sum())


def _views(array: Any) -> np.ndarray:
    """Return the views of a string-view array as four int32 each; the first is the length."""
    words = np.frombuffer(array.buffers()[1], np.int32, 4 * (array.offset + len(array)))
    return words.reshape(-1, 4)[array.offset :]


def _decode(array: Any) -> Any:
    """Return the dictionary-encoded `array` as a plain array.

    pyarrow cannot decode a dictionary of string views, which Polars writes, so that is done here.
    """
    values = array.dictionary
    if not str(values.type).endswith("_view"):
        return array.dictionary_decode()
    views = np.zeros((len(array), 4), np.int32)
    views[~null_mask(array.indices)] = _views(values)[to_numpy(array.indices.drop_null())]
    buffers = [None, pa.py_buffer(views), *values.buffers()[2:]]
    return pa.Array.from_buffers(values.type, len(array), buffers)


def _labels(array: Any, as_text: bool, faults: np.ndarray) -> Labels:
    """Return `array` as labels, and record any invalid row in `faults`.

    The labels are int64 if the array holds integers or floats that fit and `as_text` is false.
    Otherwise they are text.
    """
    if _types.is_dictionary(array.type):
        array = _decode(array)
    array = spelled_out(array)
    if array.null_count:
        mark(faults, null_mask(array), EMPTY)
    if _types.is_integer(array.type) or _types.is_floating(array.type):
        values = to_numpy(array)
        if values.dtype.kind == "f":
            # Past its last exact integer, a float may stand for several ids.
            exact = np.abs(values) <= 2.0 ** (np.finfo(values.dtype).nmant + 1)
            values = np.where(exact, values, 0.5)
            mark(faults, values != np.floor(values), NOT_WHOLE)
        if values.dtype != np.uint64 or values.max() < 2**63:
            values = values.astype(np.int64)
            if not as_text:
                return values
        array = to_arrow(values)
    text = _text(array)
    lengths = np.diff(text.offsets)
    mark(faults, lengths == 0, EMPTY)
    mark(faults, lengths > MAX_LABEL_BYTES, LONG)
    return text


def _text(array: Any) -> Text:
    if _types.is_dictionary(array.type):
        array = _decode(array)
    array = spelled_out(array)
    if array.type not in _WITH_OFFSETS:
        is_binary = "binary" in str(array.type)
        array = array.cast(pa.large_binary() if is_binary else pa.large_string(), memory_pool=POOL)
    return to_text(array)
