"""Check the rows that a reader has parsed. The rows of every format pass through here.

A *label* identifies a vertex, and is a whole number or text. A *name* is a label that is not a
whole number, or else the second column of a vertex file. A *fault* is a code for what is wrong with
a row, and an array `faults` has one for each row, or 0. A row with a fault is a *bad line*. It
raises an error, or with `--skip-bad-lines` is counted and dropped. A *null marker* is text such as
`NULL` that stands for a missing value.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.source import (
    Edges,
    IdRange,
    Tally,
    TextLabel,
    TextLabelError,
    Vertices,
    numerals,
)
from fastcolor_ooc.converters.source.nulls import Markers, find_label, find_markers, longest_marker
from fastcolor_ooc.converters.source.refusal import SKIP, Guess, Refusal, are_few
from fastcolor_ooc.extsort.labels.keys import concatenate, substrings
from fastcolor_ooc.runtime.jit import U, jit

# Buffers must have room for the longest label, so there is a limit. A longer label is most likely a
# sign of a misread file.
MAX_LABEL_BYTES = 1 << 16
# The most rows in a batch: enough that the cost of Python for each batch does not matter, and few
# enough that two columns of numbers take only 1 MiB.
BATCH_EDGES = 1 << 16
_LAST_ASCII = 127

# The faults. Their order matters: those from `_NAME` on are never skipped, and nor is `ELIDED`.
SHORT, EMPTY, WIDE, UNCLOSED, LONG, NO_EDGE, MALFORMED, ELIDED, _NULL = range(1, 10)
NOT_WHOLE, _CONTROL, _NOT_UTF8, _GROUPED, _ROUNDED, _OUTSIDE, _NAME, _MISSING = range(10, 18)
MEND = "mend it"


class _Problem(NamedTuple):
    """The message for one fault: what is wrong, a remedy by hand, and options that might help."""

    what: str
    by_hand: str = MEND
    guesses: tuple[Guess, ...] = (SKIP,)


_PROBLEMS = {
    SHORT: _Problem("has too few columns for an edge"),
    EMPTY: _Problem("has an empty label"),
    WIDE: _Problem("has more columns than the other lines", "quote labels that hold the delimiter"),
    UNCLOSED: _Problem(
        "opens a quote that does not close",
        guesses=(Guess("if the field spans lines", format="csv"), SKIP),
    ),
    LONG: _Problem(f"has a label past the limit of {MAX_LABEL_BYTES:,} bytes"),
    NO_EDGE: _Problem("is not an edge"),
    MALFORMED: _Problem("is cut short, or not of the shape of the records above it"),
    ELIDED: _Problem(
        "has `...` in place of some links, as NumPy prints a long array",
        "write the lists whole",
        guesses=(),
    ),
    _NULL: _Problem("has a null marker in place of a vertex"),
    NOT_WHOLE: _Problem("has an id that is not a whole number"),
    _CONTROL: _Problem("has a zero byte in a label"),
    _NOT_UTF8: _Problem(
        "is not UTF-8",
        "save the file as UTF-8",
        guesses=(Guess("or whichever it has", encoding="cp1252"), SKIP),
    ),
    _GROUPED: _Problem(
        "has a point or comma that may mark decimals or thousands",
        "write plain digits",
        guesses=(Guess("if each id is always written one way", labels="text"),),
    ),
    _ROUNDED: _Problem(
        "has an id that was rounded, as by a spreadsheet, so that ids may have merged",
        "save them with all their digits",
        guesses=(),
    ),
}
# Stands in for a link that is too long. It has the form of a URL, but not that of a web page.
_TOO_LONG = f"too-long:over {MAX_LABEL_BYTES:,} bytes".encode()
Batch = Edges | Vertices


@dataclass(frozen=True)
class Rules:
    """The settings by which the rows of one file are validated."""

    text: bool = False  # labels are wanted as `Text`
    names_allowed: bool = True  # if not, a name is a bad line, not a reason to read text
    skip: bool = False  # bad lines are dropped, and raise no error
    vertices: bool = False  # the rows are ids with names
    ranges: tuple[IdRange | None, IdRange | None] = (None, None)  # the valid ids in each column
    three_decimals: bool = False  # `1.000` is known to mean 1, and not 1000
    nulls: tuple[Markers, Markers] = ((), ())  # the null markers of each column
    if_wide: tuple[Guess, ...] = ()  # guesses for a row of two URLs that has too many columns
    backward: bool = False  # the edge leads from the second column to the first, as for a referrer
    missing: int | bytes | None = None  # a label that the vertex file lacks; finding it raises
    links: bool = False  # the ends are URLs, so an empty or overlong link is not a bad line


def validate(
    first: Labels,
    second: Labels | None,
    faults: np.ndarray | None,
    rules: Rules,
    tally: Tally,
    where: Callable[[int], str],
) -> Batch:
    """Return the valid rows of the columns `first` and `second` as a batch.

    The labels are numbers or text, as `rules` asks. A bad line raises `InputError`, or with
    `rules.skip` is dropped and counted in `tally`. `faults` holds the faults that the reader found,
    if any, and is modified. `where` turns a row's index into its location for a message.
    """
    columns = [first] if second is None else [first, second]
    if faults is None:
        if rules.missing is None and all(map(_is_within, columns, rules.ranges)):
            return _batch(columns, rules)
        faults = np.zeros(size(first), np.uint8)
    if not _is_sound_text(columns, faults, rules):
        columns = _find_faults(columns, faults, rules)
        if faults.any():
            _raise_first(faults, columns, rules, where)
            tally.bad += int(np.count_nonzero(faults))
            good = np.flatnonzero(faults == 0)
            columns = [c.select(good) if isinstance(c, Text) else c[good] for c in columns]
    return _batch(columns, rules)


def _find_faults(columns: list[Labels], faults: np.ndarray, rules: Rules) -> list[Labels]:
    """Check every row and update `faults`. Return the `columns`, parsed as numbers if wanted."""
    labels = 1 if rules.vertices else 2  # the columns that hold labels, and not names
    _excuse_wide_numbers(columns, faults)
    if rules.links and isinstance(links := columns[labels - 1], Text):
        columns[labels - 1] = _excuse_links(links, faults, rules.nulls[labels - 1])
        rules = replace(rules, nulls=((), ()))
    names = np.zeros(len(faults), bool)
    for index, column in enumerate(columns):
        if isinstance(column, Text) and (rules.text or index >= labels):
            _check_text(column, faults, rules.nulls[index])
        elif isinstance(column, Text):
            columns[index] = _as_numbers(column, faults, names, rules, rules.nulls[index])
    if rules.links:
        faults[faults == _CONTROL] = 0  # a page's label has an escape for it
    if rules.names_allowed:
        faults[names & (faults == _GROUPED)] = 0
    mark(faults, names, _NAME if rules.names_allowed else NOT_WHOLE)
    _mark_unknown(columns[:labels], faults, rules)
    return columns


def _excuse_wide_numbers(columns: list[Labels], faults: np.ndarray) -> None:
    """Clear the fault WIDE (too many columns) in rows whose first two fields are numbers.

    The fault guards against a label that was split at a delimiter inside it, which would not leave
    two numbers.
    """
    if (wide := faults == WIDE).any():
        for column in columns:
            assert isinstance(column, Text)
            wide &= numerals.whole_numbers(column)[1] != numerals.NAME
        faults[wide] = 0


def _as_numbers(
    column: Text, faults: np.ndarray, names: np.ndarray, rules: Rules, nulls: Markers
) -> np.ndarray:
    """Return the text `column` parsed as numbers.

    Rows with a name are set in the mask `names`. Ambiguous numbers, null markers and invalid text
    are recorded in `faults`.
    """
    numbers, kinds = numerals.whole_numbers(column)
    if kinds.any():
        _check_text(column, faults, nulls)
        names |= kinds == numerals.NAME
        mark(faults, (kinds == numerals.GROUPED) & (not rules.three_decimals), _GROUPED)
        mark(faults, kinds == numerals.COMMAS, _GROUPED)
        mark(faults, kinds == numerals.ROUNDED, _ROUNDED)
    return numbers


def _mark_unknown(columns: list[Labels], faults: np.ndarray, rules: Rules) -> None:
    """Record a fault for each row with an id outside `rules.ranges`, or with `rules.missing`."""
    for column, ids in zip(columns, rules.ranges, strict=False):
        if ids and not isinstance(column, Text):
            mark(faults, (column < ids.first) | (column > ids.first + ids.size - 1), _OUTSIDE)
        if rules.missing is not None:
            mark(faults, _equal(column, rules.missing), _MISSING)


def size(labels: Labels) -> int:
    return len(labels.offsets) - 1 if isinstance(labels, Text) else len(labels)


def is_within(column: np.ndarray, ids: IdRange | None) -> bool:
    """Return whether all numbers in `column` lie in the range `ids`, or `ids` is None."""
    if ids is None or not len(column):
        return True
    return ids.first <= int(column.min()) and int(column.max()) < ids.first + ids.size


def outside(where: str, label: int, ids: IdRange) -> Refusal:
    """Return the refusal for the id `label`, found at `where`, which is outside the range `ids`."""
    declared = f"{ids.first} to {ids.first + ids.size - 1}" if ids.size else "none"
    problem = f"{where} has id {label}, outside the declared vertices ({declared})"
    return Refusal(problem, SKIP, code="bad-line", by_hand=MEND)


def unknown_vertex(where: str, label: int | bytes) -> InputError:
    """Return the error for a `label`, found at `where`, that the vertex file lacks."""
    return InputError(
        f"{where} has vertex {excerpt(label) if isinstance(label, bytes) else label}, which the"
        " vertex file lacks; check that both belong to the same graph"
    )


def find_text_label(batches: Iterable[Batch]) -> TextLabel | None:
    """Read `batches`, and return the first label that is not a whole number, or None."""
    try:
        for _ in batches:
            pass
    except TextLabelError as error:
        return error.label
    return None


def _is_within(column: Labels, ids: IdRange | None) -> bool:
    return not isinstance(column, Text) and is_within(column, ids)


def _is_sound_text(columns: list[Labels], faults: np.ndarray, rules: Rules) -> bool:
    """Return True if a quick test shows that `columns` are text without any fault.

    False only means that the full check is needed. The test spares most batches of URLs dozens of
    NumPy calls.
    """
    if not rules.text or rules.missing is not None or np.count_nonzero(faults):
        return False
    return all(
        isinstance(column, Text) and _is_long_ascii(column, longest_marker(markers))
        for column, markers in zip(columns, rules.nulls, strict=False)
    )


@jit
def _is_long_ascii(text: Text, too_short: int) -> bool:
    """Return whether all labels are longer than `too_short` bytes, and are ASCII without zeros."""
    offsets, data = text
    shortest, highest = too_short + 1, np.uint8(0)
    for row in range(len(offsets) - 1):
        shortest = min(shortest, offsets[row + 1] - offsets[row])
    for at in range(offsets[-1]):
        highest = max(highest, np.uint8(data[U(at)] - np.uint8(1)))  # zero wraps around
    return bool(shortest > too_short and highest < _LAST_ASCII)


def _batch(columns: list[Labels], rules: Rules) -> Batch:
    if not rules.vertices:
        return Edges(*columns)
    names = columns[1] if len(columns) > 1 else None
    assert names is None or isinstance(names, Text)
    return Vertices(columns[0], names)


def mark(faults: np.ndarray, rows: np.ndarray, fault: int) -> None:
    """Set `fault` in `faults` for each row of the mask `rows` that has no fault yet."""
    if rows.any():
        faults[rows & (faults == 0)] = fault


def _raise_first(
    faults: np.ndarray, columns: list[Labels], rules: Rules, where: Callable[[int], str]
) -> None:
    """Raise the error for the first row whose fault may not be skipped, if there is such a row."""
    fatal = (faults >= _NAME) | (faults == ELIDED) if rules.skip else faults != 0
    if not fatal.any():
        return
    row = int(fatal.argmax())
    if faults[row] == _GROUPED and (faults == _NAME).any():
        row = int((faults == _NAME).argmax())  # once labels are text, `1.000` is fine
    fault = int(faults[row])
    if fault == _OUTSIDE:
        for column, ids in zip(columns, rules.ranges, strict=False):
            if ids and not isinstance(column, Text) and not is_within(column[row : row + 1], ids):
                raise outside(where(row), int(column[row]), ids)
    if fault == _NAME:
        message = f"{where(row)} has a name among labels that were numbers; pass --labels text"
        raise TextLabelError(message, TextLabel(where(row)))
    if fault == _MISSING and rules.missing is not None:
        raise unknown_vertex(where(row), rules.missing)
    what, by_hand, guesses = _PROBLEMS[fault]
    if fault == WIDE and all(_is_url(column, row) for column in columns):
        guesses = rules.if_wide  # the row is a real link, so skipping it is bad advice
    # Do not suggest skipping if many rows are bad. The layout may have changed far from the start
    # of the file, where the sample that tests the advice would not show it.
    if not are_few(int(np.count_nonzero(faults)), max(len(faults), BATCH_EDGES // 8)):
        guesses = tuple(guess for guess in guesses if not guess.drops_lines)
    raise Refusal(f"{where(row)} {what}", *guesses, code="bad-line", by_hand=by_hand)


def _is_url(column: Labels, row: int) -> bool:
    return isinstance(column, Text) and b"://" in column.select(np.array([row])).data.tobytes()


def _excuse_links(links: Text, faults: np.ndarray, nulls: Markers) -> Text:
    """Clear the faults for empty and overlong labels, and return `links` with stand-ins.

    Such a link merely leads to no page, and is dropped when the URLs are processed. A null marker
    becomes an empty link. A link that the tokenizer left out as too long becomes `_TOO_LONG`. An
    empty or null source needs no stand-in, since it is already not a page.
    """
    too_long = faults == LONG
    faults[too_long | (faults == EMPTY)] = 0
    replaced = too_long | find_markers(links, nulls)
    if not replaced.any():
        return links
    starts, stops = links.offsets[:-1], links.offsets[1:]
    kept = substrings(links.data, starts, np.where(replaced, starts, stops))
    notice = np.frombuffer(bytearray(_TOO_LONG), np.uint8)
    return concatenate(kept, substrings(notice, np.zeros_like(starts), too_long * len(notice)))


def _check_text(text: Text, faults: np.ndarray, nulls: Markers) -> None:
    _check_bytes(text, faults)
    mark(faults, find_markers(text, nulls), _NULL)


def _check_bytes(text: Text, faults: np.ndarray) -> None:
    """Record a fault for each label in `text` that has a zero byte or is not valid UTF-8."""
    offsets, data = text
    # As signed bytes, both zeros and the bytes past ASCII are at most 0.
    if not len(data) or data.view(np.int8).min() > 0:
        return
    mark(faults, _rows_at(offsets, np.flatnonzero(data == 0)), _CONTROL)
    starts = offsets[:-1][offsets[:-1] < len(data)]
    if _is_utf8(data) and not (data[starts] & 0xC0 == 0x80).any():
        return
    suspects = _rows_at(offsets, np.flatnonzero(data >= 128)) & (faults == 0)
    for row in np.flatnonzero(suspects):
        if not _is_utf8(data[offsets[row] : offsets[row + 1]]):
            faults[row] = _NOT_UTF8


def _is_utf8(data: np.ndarray) -> bool:
    try:
        str(data.data, "utf-8")
    except UnicodeDecodeError:
        return False
    return True


def _rows_at(offsets: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Return a mask of the rows, bounded by `offsets`, that contain one of the byte `positions`."""
    return np.diff(np.searchsorted(positions, offsets)) > 0


def _equal(column: Labels, label: int | bytes) -> np.ndarray:
    if not isinstance(column, Text):
        return column == label
    assert isinstance(label, bytes)
    return find_label(column, label)
