"""The tokenizer for JSON records. From each it takes a source vertex and a list of targets.

A *path* is the sequence of keys that leads to a value, and is represented by a hash of the keys.
Arrays add nothing to a path, so `links.url` is the `url` of every object in `links`. The source is
the value at one path, and the targets are all values at another. Each record becomes a *row* of a
`Lists`.

Strings may also be quoted as Python prints them. If a key repeats, its last value counts. An
unquoted word such as `null`, `false` or `NaN` is not a label.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.converters.source.validate import EMPTY, LONG, MALFORMED, MAX_LABEL_BYTES
from fastcolor_ooc.converters.text.scan import (
    APOSTROPHE,
    BACKSLASH,
    COMMA,
    CR,
    LF,
    NINE,
    QUOTE,
    SLACK,
    SPACE,
    TAB,
    ZERO,
    copy,
    ends_line,
    find,
    is_letter,
    next_line,
    skip_bom,
)
from fastcolor_ooc.runtime.instructions import VECTOR_BYTES, between, trailing_zeros
from fastcolor_ooc.runtime.jit import U, jit, signed, subroutine

MAX_DEPTH = 1 << 10  # of nested brackets; compiled code cannot allocate, so the stack is fixed
RECORD_SEPARATOR = 0x1E  # which opens each record of a JSON text sequence (RFC 7464)
_OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_LIST, _CLOSE_LIST, _COLON, _DOT = b"{}[]:."
_A, _U, _X = b"aux"
_CONTROLS = tuple(zip(b"bfnrt", b"\b\f\n\r\t", strict=True))
_NO_DIGITS = str.maketrans("", "", "0123456789")
_PRIME = 0x100000001B3  # of the FNV hash
# The stack holds, for each open bracket: its path, whether it opens an object, the number of
# targets before it, and the path of the key within it that leads to targets.
_PATH, _IS_OBJECT, _BEFORE, _LINKS_KEY = range(4)
STACK_SHAPE = (4, MAX_DEPTH)


class Lists(NamedTuple):
    """A tokenizer's output: rows that each have a source label and a list of target labels.

    Each array of ends starts with a zero, so entry i spans `ends[i]` to `ends[i + 1]`.
    """

    starts: np.ndarray  # the offset of each row in the input text
    faults: np.ndarray  # for each row, the code of what is wrong with it, or 0
    source_ends: np.ndarray  # offsets in `sources`
    sources: np.ndarray
    row_ends: np.ndarray  # indices in `target_ends`
    target_ends: np.ndarray  # offsets in `targets`
    targets: np.ndarray


class Paths(NamedTuple):
    """Where a record holds its source and its targets, as hashes of their paths."""

    source: int
    target: int
    parent: int  # the target's path without its last key
    numbered: bool = False  # digits in keys do not count, so `link1` and `link2` make one list
    has_others: bool = False  # skip a record with neither source nor target, as of another type

    @classmethod
    def of(
        cls, source: tuple[str, ...] | None, target: tuple[str, ...], numbered: bool = False
    ) -> "Paths":
        """Return the `Paths` for two sequences of keys. `source` is None if no source is wanted."""

        def path(keys: tuple[str, ...]) -> int:
            return _hash(tuple(map(without_digits, keys)) if numbered else keys)

        return cls(
            -1 if source is None else path(source), path(target), path(target[:-1]), numbered
        )


def without_digits(key: str) -> str:
    return key.translate(_NO_DIGITS)


def _hash(keys: tuple[str, ...]) -> int:
    """Return the hash of a path as a signed 64-bit integer, just as `_extend_path` computes it."""
    value = 0
    for byte in "".join(f".{key}" for key in keys).encode(errors="surrogatepass"):
        value = (value ^ byte) * _PRIME % 2**64
    return value - 2**64 * (value >> 63)


@subroutine
def _hex(data: np.ndarray, at: int, digits: int) -> int:
    """Return the value of `digits` hexadecimal digits at `at`, or -1 if one is invalid."""
    value = 0
    for position in range(at, at + digits):
        digit, letter = np.int64(data[U(position)]) - ZERO, np.int64(data[U(position)] | 32) - _A
        if not (0 <= digit <= 9 or 0 <= letter <= 5):
            return -1
        value = 16 * value + int(digit if digit <= 9 else letter + 10)
    return value


@subroutine
def _unescape(data: np.ndarray, at: int, out: np.ndarray, used: int) -> tuple[int, int]:
    """Decode the escape whose backslash is at `at`, and write it to `out` at `used` as UTF-8.

    Return the position after the escape, and the new length of `out`.
    """
    letter = data[U(at + 1)]
    digits = 4 if letter == _U else 2 if letter == _X else 8 if letter == _U - 32 else 0
    code = _hex(data, at + 2, digits) if digits else -1
    if code < 0:
        out[U(used)] = letter
        for name, control in _CONTROLS:
            if letter == name:
                out[U(used)] = control
        return at + 2, used + 1
    at += 2 + digits
    # Join a UTF-16 surrogate pair: a code in D800-DBFF, then one in DC00-DFFF.
    if (code >> 10 == 0x36) & (data[U(at)] == BACKSLASH) & (data[U(at + 1)] == _U):
        low = _hex(data, at + 2, 4)
        if low >> 10 == 0x37:
            code, at = 0x10000 + ((code & 0x3FF) << 10) + (low & 0x3FF), at + 6
    more = 0 if code < 0x80 else 1 if code < 0x800 else 2 if code < 0x10000 else 3
    out[U(used)] = (code >> 6 * more) | ((0xFF80 >> more) & 0xFF if more else 0)
    for index in range(1, more + 1):
        out[U(used + index)] = 0x80 | ((code >> 6 * (more - index)) & 0x3F)
    return at, used + more + 1


@subroutine
def read_string(
    data: np.ndarray, at: int, stop: int, out: np.ndarray, used: int
) -> tuple[int, int]:
    """Write the string whose opening quote is at `at` to `out` at `used`, with escapes decoded.

    Return the position after the closing quote, and the new length of `out`. The position is -1 if
    the string does not close within its line and before `stop`.
    """
    quote, start = np.int64(data[U(at)]), at + 1
    at = start
    while at < stop:
        hits = between(data, at, quote, quote) | between(data, at, BACKSLASH, BACKSLASH)
        hits |= between(data, at, LF, LF) | between(data, at, CR, CR)
        if not hits:
            at += VECTOR_BYTES
            continue
        at += trailing_zeros(hits)
        if (at >= stop) | ends_line(data[U(at)]):
            break
        used = copy(data, start, at, out, used)
        if data[U(at)] == quote:
            return at + 1, used
        if ends_line(data[U(at + 1)]):
            break
        at, used = _unescape(data, at, out, used)
        start = at
    return -1, used


@subroutine
def _ends_word(byte: int) -> bool:
    closes = (byte == _CLOSE_LIST) | (byte == _CLOSE_OBJECT)
    return closes | (byte <= SPACE) | (byte == COMMA) | (byte == _COLON)


@subroutine
def _read_scalar(
    data: np.ndarray, at: int, stop: int, out: np.ndarray, used: int
) -> tuple[int, int, bool]:
    """Write the string or number at `at` to `out` at `used`.

    Return the position after the value (-1 if it is malformed), the new length of `out`, and
    whether the value is null. Every unquoted word that starts with a letter counts as null, and is
    not written.
    """
    start = at
    if (data[U(at)] == QUOTE) | (data[U(at)] == APOSTROPHE):
        at, used = read_string(data, at, stop, out, used)
        return at, used, False
    while at < stop and not _ends_word(data[U(at)]):
        at += 1
    if is_letter(data[U(start)]):
        return at, used, True
    return at if at > start else -1, copy(data, start, at, out, used), False


@subroutine
def _extend_path(path: int, text: np.ndarray, start: int, end: int, numbered: bool) -> int:
    """Return the hash of `path` followed by the key `text[start:end]`.

    With `numbered`, the key's digits are ignored.
    """
    path = (path ^ _DOT) * _PRIME
    for position in range(start, end):
        byte = signed(text[U(position)])
        if not (numbered & (byte >= ZERO) & (byte <= NINE)):
            path = (path ^ byte) * _PRIME
    return path


@subroutine
def _targets_kept(stack: np.ndarray, level: int, path: int, count: int) -> int:
    """Return how many of the `count` targets so far remain when the key at `path` is met.

    If that key already gave targets in the object at `level` of the `stack`, they are dropped,
    since the last value of a repeated key counts.
    """
    if count == stack[_BEFORE, level]:
        stack[_LINKS_KEY, level] = path
    return signed(stack[_BEFORE, level]) if path == stack[_LINKS_KEY, level] else count


@subroutine
def _set_source(out: Lists, row: int, start: int, end: int) -> None:
    """Make `out.targets[start:end]` the source of `row`, or mark the row if that is too long."""
    if end - start > MAX_LABEL_BYTES:
        out.faults[U(row)] = LONG
    else:
        first = out.source_ends[U(row)]
        out.source_ends[U(row + 1)] = copy(out.targets, start, end, out.sources, first)


@subroutine
def _take_scalar(
    start: int,
    end: int,
    is_key: bool,
    is_absent: bool,
    path: int,
    paths: Paths,
    stack: np.ndarray,
    level: int,
    out: Lists,
    row: int,
    count: int,
) -> tuple[int, int]:
    """Use the text `out.targets[start:end]` as a key, as the row's source, or as a target.

    `path` is the current path, `level` the innermost open bracket in `stack`, and `count` the
    number of targets in `out`. Return the new `path` and `count`. A value at any other path is
    ignored, as is a target that `is_absent`.
    """
    if is_key:
        path = _extend_path(stack[_PATH, level], out.targets, start, end, paths.numbered)
        count = count if paths.numbered else _targets_kept(stack, level, path, count)
    elif path == paths.source:
        _set_source(out, row, start, end)
    elif path == paths.target:
        count += not is_absent
        out.target_ends[U(count)] = end
    return path, count


@subroutine
def read_record(
    data: np.ndarray, at: int, stop: int, paths: Paths, stack: np.ndarray, out: Lists, row: int
) -> int:
    """Parse the JSON object or array at `at`, and write its source and targets to `row` of `out`.

    Return the position after its closing bracket, or -1 if it is malformed or does not fit `paths`.
    """
    path, depth, open_lists = 0, 0, 0
    in_object, is_key, has_value = False, False, False
    count = out.row_ends[U(row)]
    while at < stop:
        byte = data[U(at)]
        used = signed(out.target_ends[U(count)])
        if (byte == SPACE) | (byte == TAB):
            at += 1
        elif (byte == COMMA) | (byte == _COLON):
            if (not has_value) | (is_key != (byte == _COLON)):
                return -1
            at, has_value, is_key = at + 1, False, in_object & (byte == COMMA)
        elif (byte == _CLOSE_OBJECT) | (byte == _CLOSE_LIST):
            if (depth == 0) | (in_object != (byte == _CLOSE_OBJECT)) | (is_key & has_value):
                return -1
            at, depth, has_value, is_key = at + 1, depth - 1, True, False
            if depth == 0:
                out.row_ends[U(row + 1)] = count
                return at
            open_lists -= not in_object
            path, in_object = stack[_PATH, depth], stack[_IS_OBJECT, depth - 1] == 1
            is_link = (byte == _CLOSE_OBJECT) & (path == paths.parent) & (not in_object)
            count += is_link & (count == stack[_BEFORE, depth])  # a link that lacks its target
            out.target_ends[U(count)] = used
        elif has_value | ends_line(byte):
            return -1
        elif (byte == _OPEN_OBJECT) | (byte == _OPEN_LIST):
            is_list = in_object & (byte == _OPEN_LIST)
            is_end = ((path == paths.source) | (path == paths.target)) & (not is_list)
            if is_key | is_end | (depth == MAX_DEPTH):
                return -1
            is_key = in_object = byte == _OPEN_OBJECT
            stack[_PATH, depth], stack[_IS_OBJECT, depth] = path, in_object
            stack[_BEFORE, depth] = count
            at, depth, open_lists = at + 1, depth + 1, open_lists + (not in_object)
        else:
            at, end, is_null = _read_scalar(data, at, stop, out.targets, used)
            has_value, has_source = True, out.source_ends[U(row + 1)] > out.source_ends[U(row)]
            is_second_source = (path == paths.source) & (open_lists > 0) & has_source
            is_bare_link = (
                (path == paths.parent)
                & (path != paths.source)
                & (path != paths.target)
                & (not is_null)
            )
            if (at < 0) | (depth == 0) | ((is_second_source | is_bare_link) & (not is_key)):
                return -1
            is_absent = (is_null & in_object & (depth == 1)) | (paths.numbered & (end == used))
            path, count = _take_scalar(
                used, end, is_key, is_absent, path, paths, stack, depth - 1, out, row, count
            )
    return -1


@subroutine
def _skip_array_marks(data: np.ndarray, at: int, may_open: bool) -> tuple[int, int]:
    """Skip the blanks, commas and square brackets at `at` that stand between records.

    These occur in a JSON array with one record per line, as Scrapy writes it. `[` is skipped only
    if `may_open`. Return the position reached, and the number of `[` minus the number of `]`.
    """
    opened = 0
    while True:
        byte = data[U(at)]
        opens, closes = may_open & (byte == _OPEN_LIST), byte == _CLOSE_LIST
        is_gap = (byte == SPACE) | (byte == TAB) | (byte == COMMA) | (byte == RECORD_SEPARATOR)
        if not (opens | closes | is_gap):
            return at, opened
        at, opened = at + 1, opened + signed(opens) - signed(closes)


@jit
def split_records(
    data: np.ndarray, position: int, stop: int, paths: Paths, stack: np.ndarray, out: Lists
) -> tuple[int, int, int]:
    """Write a row to `out` for each line of JSON in `data[position:stop]`, until `out` is full.

    Return the position reached, the number of rows written (faulty ones included), and how many
    more arrays were opened than closed around the records.
    """
    open_arrays = 0
    row, room = 0, len(out.sources) - MAX_LABEL_BYTES - SLACK
    while position < stop and row < len(out.starts) and out.source_ends[U(row)] <= room:
        at, before = _skip_array_marks(data, skip_bom(data, position), True)
        after = 0
        if not ends_line(data[U(at)]):
            out.starts[U(row)], out.faults[U(row)] = position, 0
            out.source_ends[U(row + 1)] = out.source_ends[U(row)]
            end = read_record(data, at, stop, paths, stack, out, row)
            if end >= 0:
                at, after = _skip_array_marks(data, end, False)
            if not ends_line(data[U(at)]):
                out.faults[U(row)], out.row_ends[U(row + 1)] = MALFORMED, out.row_ends[U(row)]
                at, before = find(data, at, LF), 0  # a `[` may just start a line of a log
            elif (out.source_ends[U(row + 1)] == out.source_ends[U(row)]) & (
                not out.faults[U(row)]
            ):
                out.faults[U(row)] = EMPTY
            has_no_end = (out.faults[U(row)] == EMPTY) & (
                out.row_ends[U(row + 1)] == out.row_ends[U(row)]
            )
            row += not (has_no_end & paths.has_others)
        position, open_arrays = next_line(data, at), open_arrays + before + after
    return position, row, open_arrays
