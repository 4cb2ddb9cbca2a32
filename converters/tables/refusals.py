"""Refuse text layouts that would parse as a list of edges, but give the wrong graph.

An example is an adjacency list, where reading two columns would lose all but the first neighbor of
each vertex. Each layout has a test on the first rows of the file, listed in `_LAYOUTS`. The limits
in the tests keep a few rows of an ordinary table from matching by chance.
"""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.source.refusal import Guess, Refusal
from fastcolor_ooc.converters.tables.columns import edge_columns
from fastcolor_ooc.converters.tables.delimiter import merit
from fastcolor_ooc.converters.tables.sample import (
    ARROW,
    SAMPLE_ROWS,
    Row,
    column,
    labels,
    share_of_numbers,
    shared,
    split_lines,
)
from fastcolor_ooc.converters.tables.values import MANY, VERY_ALIKE, kind_of, likeness
from fastcolor_ooc.converters.text.decoding import Head

REWRITE = "save it with one edge to a line"
_TRIPLE = re.compile(r"(<\S+>|_:\S+)\s+<\S+>\s+\S.*\.")
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}  # of Cytoscape's SIF
_COLON = re.compile(r"(\S+|(?!.*\t)[^,;:]++) ?:(\s(?!.*: ).*)?")  # `1: 2 3`
_TIGHT_COLON = re.compile(r"[\w.]++:([\w.]++([, ]++[\w.]++)*+)?")
_ARROW = re.compile(rf"\S+\s+(?:{ARROW})(\s.*)?")
_ARROW_AND_NOTE = re.compile(rf"\S+\s+(?:{ARROW})\s+[^\s,;]+(\s+[\[{{(#].*)?")
_ARROW_AND_LIST = re.compile(r"\S+\s+->(\s[^>]*)?")
_ATTRIBUTES = re.compile(r"(?>.*?\{['\"]).*\}")  # of an edge, as NetworkX writes them
_KEYED = re.compile(r"(\w+)=\S+(?<![,;])[\s,;]++(?!\1=)\w++=\S.*")  # `from=a to=b`
_NUMBERS = re.compile(r"[0-9\s,;|\[\]{}\"\x01\x02]+")
_MARKED = re.compile(r"[\w.]+([^\w\s.\"'])[\w.]+")  # `1~2`


class Start(NamedTuple):
    """The first rows of a delimited file, with its detected header and delimiter."""

    head: Head
    header: Row | None
    rows: Sequence[Row]
    delimiter: str
    options: ReadOptions
    has_lists: bool  # whether some column holds lists

    @property
    def is_cut(self) -> bool:
        """Return whether the file goes on after the sampled rows."""
        return not self.head.complete or len(self.head.rows) > SAMPLE_ROWS

    @property
    def is_digits(self) -> bool:
        """Return whether every row has only digits, separators, brackets and quotes."""
        return self.every_line(_NUMBERS)

    @property
    def items(self) -> list[list[str]]:
        """Return the items of each row: its numbers if `is_digits`, or else its nonempty fields."""
        if self.is_digits:
            return [re.findall("[0-9]+", row.line.text) or [""] for row in self.rows]
        return [[field for field in row.fields if field] for row in self.rows]

    def every_line(self, pattern: re.Pattern[str]) -> bool:
        return all(pattern.fullmatch(row.line.text) for row in self.rows)

    def is_named(self, suffix: str) -> bool:
        return bare_name(self.head.file.content.file_name).endswith(suffix)


def other_layout(start: Start) -> Refusal | None:
    """Return a refusal if the file has a layout other than one edge to a row, or else None.

    A file whose delimiter is in doubt is refused too.
    """
    header, rows, refusal = start.header, start.rows, start.head.file.error
    if header and edge_columns(header.fields) and len(rows[-1].fields) <= len(header.fields) + 1:
        return None
    for looks_like, description, *guesses in _LAYOUTS:
        if looks_like(start):
            return refusal(rows[0].line, f"looks like {description}", *guesses, by_hand=REWRITE)
    if marks := _other_delimiters(start):
        guesses = [Guess(delimiter=mark) for mark in marks]
        problem = f"could be split at {' or at '.join(map(repr, marks))}"
        return refusal(rows[0].line, problem, *guesses, by_hand="save it with tabs")
    return None


def _are_long_rows(start: Start) -> bool:
    """Return whether the file is a long row of sources and a long row of targets.

    There may also be a row of weights, and a row of column numbers above.
    """
    widths = [len(row.fields) for row in start.rows]
    if not 1 < len(widths) <= 4 or max(widths) <= 2 * len(widths):
        return False
    even = len(set(widths)) == 1 or min(widths) > 500  # only the start of a long line is seen
    others, last = ({kind_of(field) for field in row.fields[1:-1]} for row in start.rows[-2:])
    return even and len(last | others) <= 1 + ("fraction" in last)


def _is_lgl(start: Start) -> bool:
    """Return whether the file is LGL: a line `# vertex`, then a line for each neighbor."""
    opens = [line for line in start.head.lines if re.fullmatch(r"# \S+", line.text)]
    weights = all(len(row.fields) < 3 and is_numeral(row.field(1) or "1") for row in start.rows)
    if not (weights and opens and opens[0].number == 1):
        return False
    among = [line for line in opens if line.number > start.rows[0].line.number]
    listed = {line.text[2:] for line in opens} & labels(start.rows, 0)
    are_vertices = len(among) > 1 and bool(listed) and not any("=" in line.text for line in among)
    return start.is_named(".lgl") or are_vertices


def _is_multiline(start: Start) -> bool:
    """Return whether each vertex has a line with its degree, then a line for each neighbor."""
    rows, at, lists = start.rows, 0, 0
    while at < len(rows) and re.fullmatch(r"\d{1,9}", " ".join(rows[at].fields[1:])):
        degree = int(rows[at].field(1))
        weights = [row.field(1) for row in rows[at + 1 :][:degree]]
        if any(weight and weight[0] != "{" and "." not in weight for weight in weights):
            return False
        at, lists = at + 1 + degree, lists + bool(weights)
    return lists > 0 and (at == len(rows) or (at > len(rows) and start.is_cut))


def _is_bare_dimacs(start: Start) -> bool:
    """Return whether every row is a DIMACS edge such as `e 1 2`."""
    return all(row.field(0) == "e" and row.has_numbers((1, 2)) for row in start.rows)


def _are_split_tuples(start: Start) -> bool:
    """Return whether the delimiter cuts through brackets in every row, as in `(1, 2)`."""
    opened = (re.fullmatch(r"[(\[][^)\]]*", row.field(0)) for row in start.rows)
    closed = (re.search(r"[)\]]", row.line.text) for row in start.rows)
    return not (start.options.delimiter or start.has_lists) and all(opened) and all(closed)


def _is_sif(start: Start) -> bool:
    """Return whether the file is in Cytoscape's SIF format: a source, a relation, and targets."""
    rows = start.rows
    known = set() < labels(rows, 1) <= _INTERACTIONS and not shared(rows, 0, 1)
    return bool(labels(rows, 2)) and (known or start.is_named(".sif"))


def _is_sif_of_pairs(start: Start) -> bool:
    """Return whether the file is in SIF format with only one target in each row."""
    return _is_sif(start) and all(row.field(3)[:1] in ("", "[", "{", "#") for row in start.rows)


def _are_lists(start: Start) -> bool:
    """Return whether each row is a vertex followed by its neighbors."""
    is_even = len({len(row.fields) for row in start.rows if '"' not in row.line.text}) < 2
    if start.has_lists and is_even:
        return bool(_COLON.fullmatch(start.rows[0].line.text))
    return _has_colons(start) or _has_more_labels(start)


def _has_colons(start: Start) -> bool:
    """Return whether each row is a vertex, a colon and a list, as in `1: 2 3`."""
    if start.options.delimiter or any(_ATTRIBUTES.fullmatch(row.line.text) for row in start.rows):
        return False
    widths = set(map(len, start.items))
    has_gaps = widths != {2} and any(re.search("[, ]", row.line.text) for row in start.rows)
    is_list = has_gaps and (len(widths) > 1 or len(start.rows) < 3 or widths == {1})
    return start.every_line(_COLON) or (is_list and start.every_line(_TIGHT_COLON))


def _has_more_labels(start: Start) -> bool:
    """Return whether the fields after the second seem to be further neighbors, and not weights."""
    rows, lists = start.rows, start.items
    widths = set(map(len, lists))
    kinds = {kind_of(field) for fields in lists for field in fields}
    if len(widths) > 3 and start.is_digits:
        return True
    if len(rows) < 3 and len(kinds) == 1 and max(widths) > (3 if kinds == {"url"} else 8):
        return True
    if len({fields[0] for fields in lists}) < len(rows):  # a vertex has one list
        return False
    if len(widths) == 1:
        return _are_even_lists(rows, max(widths))
    is_uneven = len(widths - {1} if start.options.skip_bad_lines else widths) > 2
    return is_uneven and _are_like_ends(lists, kinds, len(widths))


def _are_even_lists(rows: Sequence[Row], width: int) -> bool:
    """Return whether `rows`, which all have `width` fields, are lists of neighbors.

    In a graph of nearest neighbors, for example, all vertices have equally many.
    """
    if len(rows) < 2 * MANY or width <= 3:
        return False
    return all(likeness(column(rows, 1), column(rows, at)) > VERY_ALIKE for at in (2, 3))


def _are_like_ends(lists: Sequence[Sequence[str]], kinds: set[str], widths: int) -> bool:
    """Return whether the fields after the second in `lists` look like the labels in the first two.

    `kinds` are the kinds of value in all fields. `widths` is the number of different row lengths:
    the more there are, the less other evidence is needed.
    """
    if len(kinds) == 1 and (kinds.isdisjoint(("whole", "word")) or widths > 4):
        return True
    ends = {field for fields in lists for field in fields[:2]}
    extra = {field for fields in lists for field in fields[2:]}
    are_known = len(extra & ends) > len(extra) / (2 if widths < 5 else 10)
    return are_known and all(len(set(fields)) == len(fields) for fields in lists)


def _are_lists_with_degrees(start: Start) -> bool:
    counted = (fields[1:2] == [str(len(fields) - 2)] for fields in start.items[1:])
    return len(start.rows) > 2 and all(counted) and _are_lists(start)


def _are_lists_with_weights(start: Start) -> bool:
    weights = (re.search(r"\d[:,] ?\d+\.\d", row.line.text) for row in start.rows)
    return any(weights) and _are_lists(start)


def _are_lists_after_value(start: Start) -> bool:
    """Return whether each row is a URL, some other value, and then a list of links.

    The value, such as a title or a rank, would be misread as the first link.
    """
    pages, second = column(start.rows, 0), column(start.rows, 1)
    is_other = pages.kind == "url" and not second.holds_links and bool(second.values)
    return is_other and not (start.has_lists or _has_colons(start)) and _are_lists(start)


def _has_blanks_in_labels(start: Start) -> bool:
    """Return whether the columns are aligned with spaces, and the labels contain spaces too."""
    rows = start.rows
    if start.delimiter != " " or start.options.delimiter or start.has_lists:
        return False
    cells = [re.split(r"\s{2,}", row.line.text)[:2] for row in rows]
    is_aligned = all(len(pair) == 2 and pair[1][:1].isalpha() for pair in cells)
    has_blanks = any(" " in cell for pair in cells for cell in pair)
    return is_aligned and has_blanks and not (share_of_numbers(rows) or shared(rows, 0, 1))


def _other_delimiters(start: Start) -> list[str]:
    """Return the delimiters that the user must choose among, or [] if there is no doubt.

    There is doubt if several split the rows equally well, or if each row is a single field with the
    same unusual character inside, as in `1~2`.
    """
    rows, delimiter, options = start.rows, start.delimiter, start.options
    if options.delimiter or options.format or start.has_lists:
        return []
    marks = {match and match[1] for match in (_MARKED.fullmatch(row.line.text) for row in rows)}
    if len(marks) == 1 and len(rows[0].fields) == 1:
        return [mark for mark in marks if mark]
    if start.header or delimiter not in ",;|" or share_of_numbers(rows):
        return []
    lines, best = [row.line for row in rows], merit(rows, delimiter)
    equal = [mark for mark in ",;|" if merit(split_lines(lines, mark), mark) == best]
    return equal if best[0] and len(equal) > 1 else []


_OUTER_COLUMNS = Guess(columns=("1", "3"))
_ADJACENCY = Guess(format="adjacency")
# Each entry has a test, a description of the layout, and any options that might read it. The first
# test that passes decides.
_LAYOUTS: list[tuple[Callable[[Start], bool], str, *tuple[Guess, ...]]] = [
    (_are_long_rows, "one of two long rows, of sources and of targets"),
    (_is_lgl, "LGL, with `# vertex` above its neighbors"),
    (_is_multiline, "a multi-line adjacency list"),
    (lambda start: start.every_line(_KEYED), "pairs of a key and a value"),
    (_is_bare_dimacs, "DIMACS without its `p edge` line", Guess(columns=("2", "3"))),
    (lambda start: start.every_line(_TRIPLE), "N-Triples", _OUTER_COLUMNS),
    (lambda start: start.every_line(_ARROW_AND_NOTE), "an arrow and a note", _OUTER_COLUMNS),
    (lambda start: start.every_line(_ARROW_AND_LIST), "an arrow and a list", _ADJACENCY),
    (lambda start: start.every_line(_ARROW), "an arrow between more than two labels"),
    (_is_sif_of_pairs, "SIF, with a relation in column 2", _OUTER_COLUMNS),
    (_is_sif, "SIF, with a relation and several targets"),
    (_are_lists_with_weights, "a list of neighbors with weights"),
    (_are_lists_after_value, "a page, a value and a list of links"),
    (_are_lists_with_degrees, "a vertex, its degree and its neighbors"),
    (_are_lists, "a vertex and a list of its neighbors", _ADJACENCY),
    (_are_split_tuples, "tuples that are not one to a line"),
    (_has_blanks_in_labels, "labels with blanks in them, and blanks between them"),
]
