"""What makes a row an edge, a bad line or an error. Every format's rows pass through here."""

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

MAX_LABEL_BYTES = 1 << 16
BATCH_EDGES = 1 << 16
_LAST_ASCII = 127

SHORT, EMPTY, WIDE, UNCLOSED, LONG, NO_EDGE, MALFORMED, ELIDED, _NULL = range(1, 10)
NOT_WHOLE, _CONTROL, _NOT_UTF8, _GROUPED, _ROUNDED, _OUTSIDE, _NAME, _MISSING = range(10, 18)
MEND = "mend it"


class _Problem(NamedTuple):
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
_TOO_LONG = f"too-long:over {MAX_LABEL_BYTES:,} bytes".encode()  # a URL, and of no page
Batch = Edges | Vertices


@dataclass(frozen=True)
class Rules:
    text: bool = False  # labels are wanted as `Text`
    names_allowed: bool = True  # if not, a name is a bad line, not a reason to read text
    skip: bool = False
    vertices: bool = False  # the rows are ids with names
    ranges: tuple[IdRange | None, IdRange | None] = (None, None)  # of each column
    three_decimals: bool = False  # `1.000` is known to be one
    nulls: tuple[Markers, Markers] = ((), ())  # of each column
    if_wide: tuple[Guess, ...] = ()  # for a row that has two URLs for ends, and too many columns
    backward: bool = False  # a row's link leads to its page, as where it names the referrer
    missing: int | bytes | None = None  # a label to fail on
    links: bool = False  # the ends are URLs, so one that is unfit for a label is no bad line


def validate(
    first: Labels,
    second: Labels | None,
    faults: np.ndarray | None,
    rules: Rules,
    tally: Tally,
    where: Callable[[int], str],
) -> Batch:
    """The good rows, with labels of the kind that `rules` asks for. `where` names a row.

    `faults` holds what the reader found wrong with each row, and is changed.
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
    """Bring `faults` up to date, and return the columns as labels of the kind that is wanted."""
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
    """Clear the fault of wide rows that start with two numbers, which no split label leaves."""
    if (wide := faults == WIDE).any():
        for column in columns:
            assert isinstance(column, Text)
            wide &= numerals.whole_numbers(column)[1] != numerals.NAME
        faults[wide] = 0


def _as_numbers(
    column: Text, faults: np.ndarray, names: np.ndarray, rules: Rules, nulls: Markers
) -> np.ndarray:
    """Return the labels as numbers. Those that are none are marked in `faults` or in `names`."""
    numbers, kinds = numerals.whole_numbers(column)
    if kinds.any():
        _check_text(column, faults, nulls)
        names |= kinds == numerals.NAME
        mark(faults, (kinds == numerals.GROUPED) & (not rules.three_decimals), _GROUPED)
        mark(faults, kinds == numerals.COMMAS, _GROUPED)
        mark(faults, kinds == numerals.ROUNDED, _ROUNDED)
    return numbers


def _mark_unknown(columns: list[Labels], faults: np.ndarray, rules: Rules) -> None:
    for column, ids in zip(columns, rules.ranges, strict=False):
        if ids and not isinstance(column, Text):
            mark(faults, (column < ids.first) | (column > ids.first + ids.size - 1), _OUTSIDE)
        if rules.missing is not None:
            mark(faults, _equal(column, rules.missing), _MISSING)


def size(labels: Labels) -> int:
    return len(labels.offsets) - 1 if isinstance(labels, Text) else len(labels)


def is_within(column: np.ndarray, ids: IdRange | None) -> bool:
    if ids is None or not len(column):
        return True
    return ids.first <= int(column.min()) and int(column.max()) < ids.first + ids.size


def outside(where: str, label: int, ids: IdRange) -> Refusal:
    declared = f"{ids.first} to {ids.first + ids.size - 1}" if ids.size else "none"
    problem = f"{where} has id {label}, outside the declared vertices ({declared})"
    return Refusal(problem, SKIP, code="bad-line", by_hand=MEND)


def unknown_vertex(where: str, label: int | bytes) -> InputError:
    return InputError(
        f"{where} has vertex {excerpt(label) if isinstance(label, bytes) else label}, which the"
        " vertex file lacks; check that both belong to the same graph"
    )


def find_text_label(batches: Iterable[Batch]) -> TextLabel | None:
    """Read `batches`, and return the first label that is no whole number."""
    try:
        for _ in batches:
            pass
    except TextLabelError as error:
        return error.label
    return None


def _is_within(column: Labels, ids: IdRange | None) -> bool:
    return not isinstance(column, Text) and is_within(column, ids)


def _is_sound_text(columns: list[Labels], faults: np.ndarray, rules: Rules) -> bool:
    """A quick test, which spares most batches of URLs some dozens of calls."""
    if not rules.text or rules.missing is not None or np.count_nonzero(faults):
        return False
    return all(
        isinstance(column, Text) and _is_long_ascii(column, longest_marker(markers))
        for column, markers in zip(columns, rules.nulls, strict=False)
    )


@jit
def _is_long_ascii(text: Text, too_short: int) -> bool:
    """Whether no label is too short, and none has a zero byte or one past ASCII."""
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
    if rows.any():
        faults[rows & (faults == 0)] = fault


def _raise_first(
    faults: np.ndarray, columns: list[Labels], rules: Rules, where: Callable[[int], str]
) -> None:
    fatal = (faults >= _NAME) | (faults == ELIDED) if rules.skip else faults != 0
    if not fatal.any():
        return
    row = int(fatal.argmax())
    if faults[row] == _GROUPED and (faults == _NAME).any():
        row = int((faults == _NAME).argmax())  # among names it is a name too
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
        guesses = rules.if_wide  # it is a link, so to drop it would give another graph
    # The layout may change far from the start, where no sample shows it.
    if not are_few(int(np.count_nonzero(faults)), max(len(faults), BATCH_EDGES // 8)):
        guesses = tuple(guess for guess in guesses if not guess.drops_lines)
    raise Refusal(f"{where(row)} {what}", *guesses, code="bad-line", by_hand=by_hand)


def _is_url(column: Labels, row: int) -> bool:
    return isinstance(column, Text) and b"://" in column.select(np.array([row])).data.tobytes()


def _excuse_links(links: Text, faults: np.ndarray, nulls: Markers) -> Text:
    """Clear the faults that only make a link lead nowhere, and spell such links alike.

    A null marker becomes an empty link. A tokenizer leaves out what is too long, so that link
    becomes `_TOO_LONG`. A source that is empty or null needs nothing: it is no page as it is.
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
    return np.diff(np.searchsorted(positions, offsets)) > 0


def _equal(column: Labels, label: int | bytes) -> np.ndarray:
    if not isinstance(column, Text):
        return column == label
    assert isinstance(label, bytes)
    return find_label(column, label)
