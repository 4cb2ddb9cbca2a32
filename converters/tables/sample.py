"""Split sample lines of a delimited text file into fields, and measure the resulting rows.

The *head* of a file is its first lines. A *label* is the text that identifies a vertex.
"""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.decoding import Head, Line
from fastcolor_ooc.converters.text.fields import split
from fastcolor_ooc.converters.text.syntax import ANYWHERE, IN_QUOTES, NOWHERE

# The rows that detection splits. Python splits them once for each possible delimiter, so many more
# would be slow, and far fewer would let a few odd rows decide.
SAMPLE_ROWS = 100
# A header is looked for in this many rows. Further down, a match is more likely to be data.
TITLE_ROWS = 20
ARROW = r"<?[-=]+>|<[-=]+|--|[→←↔⇒]"
TWO_NUMBERS = re.compile(r"[0-9]++(?: *+[\t,] *+| ++)[0-9]++")
# Further rows are sampled at about this many places in a file, with so many bytes and rows at each.
# This bounds the cost of sampling, however large the file is.
_PROBES, _PROBE_BYTES, _PROBE_ROWS = 12, 1 << 15, 32
# A quoted field in which a quote is doubled (RFC 4180), and one in which a backslash escapes it.
_RFC, _BACKSLASH = r'"(?:[^"]|"")*+"', r'"(?:[^"\\]|\\.)*+"'


class Row(NamedTuple):
    """A line of the file, and its fields."""

    line: Line
    fields: list[str]

    def field(self, column: int) -> str:
        return self.fields[column] if column < len(self.fields) else ""

    def has_numbers(self, columns: Sequence[int] = (0, 1)) -> bool:
        return all(is_numeral(self.field(column)) for column in columns)

    def has_words(self, columns: Sequence[int]) -> bool:
        return all(self.field(column) and not is_numeral(self.field(column)) for column in columns)


def split_lines(lines: Sequence[Line], delimiter: str, most: int = SAMPLE_ROWS) -> list[Row]:
    """Return the first `most` of `lines` as rows, without empty rows.

    A quoted field may span several lines, which then make one row.
    """
    rows, at = [], 0
    while at < min(len(lines), most):
        line, text, at = lines[at], lines[at].text, at + 1
        fields = split(text, delimiter)
        if delimiter != " " and text.count('"') % 2:
            closing = (k for k in range(at, len(lines)) if lines[k].text.count('"') % 2)
            stop = next(closing, -1) + 1
            text = "\n".join([text, *(more.text for more in lines[at:stop])])
            if stop and _is_quoted_by(_RFC, text, delimiter):
                fields, at = split(text, delimiter), stop
        rows.append(Row(line, fields))
    return [row for row in rows if any(row.fields)]


def _is_quoted_by(quoted: str, text: str, delimiter: str) -> bool:
    """Return whether all quotes in the row `text` enclose whole fields that match `quoted`."""
    gap, padding = re.escape(delimiter), "" if delimiter == " " else " *+"
    field = rf'(?:{padding}{quoted}{padding}|[^"{gap}\n]*+)'
    return bool(re.fullmatch(rf"{field}(?:{gap}{field})*", text, re.DOTALL))


def find_escapes(lines: Sequence[Line], delimiter: str) -> int:
    """Return where a backslash escapes a character in `lines`: ANYWHERE, IN_QUOTES or NOWHERE.

    Spark, Hive and MySQL write such escapes, but RFC 4180 has none. So they are assumed only if
    some rows are malformed without them and well-formed with them.
    """
    texts = [line.text for line in lines if "\\" in line.text]
    if any(f"\\{delimiter}" in text or text.endswith("\\") for text in texts) and delimiter != " ":
        bare = [
            line.text for line in lines if not re.search(f'(^|{re.escape(delimiter)})"', line.text)
        ]
        mended = re.sub(r"\\.", "_", "\n".join(bare), flags=re.DOTALL).split("\n")
        before, after = (Counter(text.count(delimiter) for text in rows) for rows in (bare, mended))
        if len(before) > len(after) == 1 and 0 not in after:
            return ANYWHERE
    broken = [text for text in texts if '\\"' in text and not _is_quoted_by(_RFC, text, delimiter)]
    return IN_QUOTES if any(_is_quoted_by(_BACKSLASH, t, delimiter) for t in broken) else NOWHERE


def without_escapes(lines: Sequence[Line], delimiter: str, backslash: int) -> Sequence[Line]:
    """Return `lines` with each escaped quote, backslash or delimiter replaced by `_`.

    In a sample, it does not matter what the character was. `backslash` is the result of
    `find_escapes`.
    """
    if backslash == NOWHERE:
        return lines
    escaped = r'\\["\\]' if backslash == IN_QUOTES else rf'\\["\\{re.escape(delimiter)}]'
    return [line._replace(text=re.sub(escaped, "_", line.text)) for line in lines]


def lines_throughout(head: Head) -> Iterator[Line]:
    """Yield lines from evenly spaced places after `head`, if the file allows seeking.

    The head alone can mislead: in a sorted file, all its rows may have the same source.
    """
    size, start = head.file.content.size or 0, head.lines[-1].stop if head.lines else 0
    step = max((size - start) // _PROBES, _PROBE_BYTES)
    for offset in range(start, size, step) if head.file.plain and not head.complete else ():
        with head.file.open(offset) as stream:
            texts = stream.peek(_PROBE_BYTES).splitlines()[1:-1][:_PROBE_ROWS]
        lines = (Line(0, text.decode(errors="replace").strip(" "), 0, 0) for text in texts)
        yield from (line for line in lines if line.text and not line.is_comment)


def usual_width(rows: Sequence[Row]) -> int:
    """Return the most common number of fields in `rows`. On a tie, prefer a number above 1."""
    widths = Counter(len(row.fields) for row in rows)
    return max(widths, key=lambda width: (widths[width], width > 1), default=0)


def share_of_numbers(rows: Sequence[Row], columns: Sequence[int] = (0, 1)) -> float:
    """Return the share of `rows` that have a number in each of `columns`."""
    return sum(row.has_numbers(columns) for row in rows) / max(len(rows), 1)


def labels(rows: Sequence[Row], *columns: int) -> set[str]:
    """Return the distinct nonempty values that `rows` have in any of `columns`."""
    return {row.field(column) for row in rows for column in columns} - {""}


def column(rows: Sequence[Row], at: int, name: str = "") -> SampledColumn:
    """Return the field at index `at` of all `rows` as a sampled column."""
    return SampledColumn(name, [row.fields[at : at + 1] for row in rows], at)


def shared(rows: Sequence[Row], first: int, second: int) -> int:
    """Return how many distinct labels occur in both the columns `first` and `second`."""
    return len(labels(rows, first) & labels(rows, second))
