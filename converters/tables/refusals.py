"""Layouts that would be read as an edge list without an error, but not as they were meant."""

import re
from collections.abc import Sequence

from fastcolor_ooc.converters.containers.files import bare_name
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.numerals import is_numeral
from fastcolor_ooc.converters.tables.columns import LINKS, edge_columns, is_called
from fastcolor_ooc.converters.tables.ends import MANY
from fastcolor_ooc.converters.tables.sample import (
    SAMPLE_ROWS,
    Row,
    column,
    labels,
    merit,
    share_of_numbers,
    shared,
    split_lines,
)
from fastcolor_ooc.converters.tables.values import kind_of, likeness
from fastcolor_ooc.converters.text.decoding import Head

REWRITE = "save it with one edge to a line"
_LISTS = "looks like a vertex and a list of its neighbors; pass --format adjacency"
_TRIPLE = re.compile(r"(<\S+>|_:\S+)\s+<\S+>\s+\S.*\.")
_INTERACTIONS = {"pp", "pd", "pr", "rc", "cr", "gl", "pm", "mp"}  # of Cytoscape's SIF
_COLON = re.compile(r"(\S+|(?!.*\t)[^,;:]++) ?:(\s(?!.*: ).*)?")  # `1: 2 3`
_TIGHT_COLON = re.compile(r"[\w.]++:([\w.]++([, ]++[\w.]++)*+)?")
_ARROW = re.compile(r"\S+\s+(?:<?[-=]+>|--)(?:\s+(.*))?")
_NUMBERS = re.compile(r"[0-9\s,;|\[\]{}\"\x01\x02]+")


def refuse_other_layouts(
    head: Head,
    header: Row | None,
    rows: Sequence[Row],
    delimiter: str,
    options: ReadOptions,
    has_lists: bool,
) -> None:
    if header and edge_columns(header.fields) and len(rows[-1].fields) <= len(header.fields) + 1:
        return
    later = {field.rstrip("0123456789") for field in header.fields[1:]} if header else set()
    if header and header.fields[2:] and len(later) == 1 and is_called(later.pop(), LINKS):
        raise head.file.error(rows[0].line, _LISTS)  # `url,link1,link2`
    problem = _matrix(head, rows) or _long_rows(rows) or _multiline(head, rows)
    problem = problem or _relation(head, rows) or _neighbors(rows, options, has_lists)
    if not problem and not options.delimiter and not has_lists:
        problem = _split_labels(rows, delimiter) or _other_delimiter(header, rows, delimiter)
    if problem and not (options.format and "--delimiter" in problem):
        raise head.file.error(rows[0].line, problem)


def _matrix(head: Head, rows: Sequence[Row]) -> str | None:
    cut = not head.complete or len(head.rows) > SAMPLE_ROWS
    for top, left in ((0, 0), (0, 1), (1, 0), (1, 1)):
        cells = [row.fields[left:] for row in rows[top:]]
        size = len(cells[0]) if cells else 0
        if size < 3 or not (size == len(cells) or (cut and size > len(cells))):
            continue
        if not all(len(row) == size and all(map(is_numeral, row)) for row in cells):
            continue
        binary = {float(cell) for row in cells for cell in row} == {0, 1}
        hollow = not any(float(row[at]) for at, row in enumerate(cells))
        if (binary and hollow) or (binary and size > 3) or (hollow and size > 4):
            return f"looks like a row of an adjacency matrix; {REWRITE}"
    return None


def _long_rows(rows: Sequence[Row]) -> str | None:
    """Two rows, perhaps with one of weights, and one of column numbers above."""
    least, most = min(len(row.fields) for row in rows), max(len(row.fields) for row in rows)
    kinds = [{kind_of(field[:200]) for field in row.fields[1:-1]} for row in rows[:4]]
    even = least == most > 4 or least > 500  # only the start of a long line is looked at
    alike = len(kinds[-1] | kinds[-2 if kinds[1:] else -1]) <= 1 + ("fraction" in kinds[-1])
    if 1 < len(rows) <= 4 and even and alike and most > 2 * len(rows):
        return f"looks like one of two long rows, of sources and of targets; {REWRITE}"
    return None


def _multiline(head: Head, rows: Sequence[Row]) -> str | None:
    """Layouts that give a vertex on one line, and each of its neighbors on a line below."""
    opens = [line for line in head.lines if re.fullmatch(r"# \S+", line.text)]
    weights = all(len(row.fields) < 3 and is_numeral(row.field(1) or "1") for row in rows)
    if weights and opens and opens[0].number == 1:
        among = [line for line in opens if line.number > rows[0].line.number]
        named = bare_name(head.file.content.file_name).endswith(".lgl")
        listed = {line.text[2:] for line in opens} & labels(rows, 0)
        if named or (len(among) > 1 and listed and not any("=" in line.text for line in among)):
            return f"looks like LGL, with `# vertex` above its neighbors; {REWRITE}"
    at, lists = 0, 0
    while (
        at < len(rows) and len(rows[at].fields) == 2 and re.fullmatch(r"\d{1,9}", rows[at].field(1))
    ):
        below = rows[at + 1 :][: int(rows[at].field(1))]
        if any(
            row.field(1) and row.field(1)[0] != "{" and "." not in row.field(1) for row in below
        ):
            return None
        at, lists = at + 1 + int(rows[at].field(1)), lists + bool(below)
    if lists and (at == len(rows) or (at > len(rows) and len(head.rows) > SAMPLE_ROWS)):
        return f"looks like a multi-line adjacency list; {REWRITE}"
    return None


def _relation(head: Head, rows: Sequence[Row]) -> str | None:
    if all(row.field(0) == "e" and row.has_numbers((1, 2)) for row in rows):
        return "looks like DIMACS without its `p edge` line; add it, or pass --columns 2,3"
    if all(arrows := [_ARROW.fullmatch(row.line.text) for row in rows]):
        single = all(re.fullmatch(r"[^\s,;]+(\s+[\[{#].*)?", m[1] or "") for m in arrows if m)
        return f"has an arrow; pass {'--columns 1,3' if single else '--format adjacency'}"
    if not labels(rows, 2):
        return None
    if all(_TRIPLE.fullmatch(row.line.text) for row in rows):
        return "looks like N-Triples; pass --columns 1,3 to join subjects and objects"
    single = all(len(row.fields) == 3 or row.field(3)[:1] in "[{#" for row in rows)
    is_sif = bare_name(head.file.content.file_name).endswith(".sif")
    if is_sif or (not shared(rows, 0, 1) and {*()} < labels(rows, 1) <= _INTERACTIONS):
        remedy = "pass --columns 1,3" if single else REWRITE
        return f"looks like SIF, with a relation in column 2; {remedy}"
    return None


def _neighbors(rows: Sequence[Row], options: ReadOptions, has_lists: bool) -> str | None:
    lists = [[field for field in row.fields if field] for row in rows]
    digits = all(_NUMBERS.fullmatch(row.line.text) for row in rows)
    is_even = len({len(row.fields) for row in rows if '"' not in row.line.text}) < 2
    if has_lists and is_even:
        return None if not _COLON.fullmatch(rows[0].line.text) else _LISTS
    if digits:
        lists = [re.findall("[0-9]+", row.line.text) or [""] for row in rows]
    widths = set(map(len, lists))
    once_each = len({fields[0] for fields in lists}) == len(rows)
    ends = {field for fields in lists for field in fields[:2]}
    extra = {field for fields in lists for field in fields[2:]}
    kinds = {kind_of(field[:200]) for field in ends | extra}
    # Weights repeat labels, or are none.
    are_labels = all(len(set(fields)) == len(fields) for fields in lists) and (
        len(extra & ends) > len(extra) / (2 if len(widths) < 5 else 10)
    )
    are_labels |= len(kinds) == 1 and (kinds.isdisjoint(("whole", "word")) or len(widths) > 4)
    ragged = len(widths - {1} if options.skip_bad_lines else widths) > 2
    if len(widths) == 1 < len(rows) // MANY and len(lists[0]) > 3:  # as many neighbors for all
        ragged = are_labels = all(
            likeness(column(rows, 1), column(rows, at)) > 0.6 for at in (2, 3)
        )
    few = len(rows) < 3 and len(kinds) == 1 and max(widths) > (3 if kinds == {"url"} else 8)
    is_list = widths != {2} and any(re.search("[, ]", row.line.text) for row in rows)
    is_list &= len(widths) > 1 or len(rows) < 3 or widths == {1}
    colons = not options.delimiter and (
        all(_COLON.fullmatch(row.line.text) for row in rows)
        or (is_list and all(_TIGHT_COLON.fullmatch(row.line.text) for row in rows))
    )
    if not (colons or few or (once_each and ragged and are_labels) or (len(widths) > 3 and digits)):
        return None
    if not digits and any(re.search(r"\d[:,] ?\d+\.\d", row.line.text) for row in rows):
        return f"looks like a list of neighbors with weights; {REWRITE}"
    if all(fields[1:2] == [str(len(fields) - 2)] for fields in lists[1:]) and len(rows) > 2:
        return f"looks like a vertex, its degree and its neighbors; {REWRITE}"
    if digits and not once_each:
        return (
            "looks like a list of neighbors; pass --format adjacency if each line starts with its"
            " vertex, or --format metis if the first line is `n m` and the others lack it"
        )
    return _LISTS


def _split_labels(rows: Sequence[Row], delimiter: str) -> str | None:
    if all(
        re.fullmatch(r"[(\[][^)\]]*", row.field(0)) and re.search(r"[)\]]", row.line.text)
        for row in rows
    ):
        return "looks like a tuple; save the edges without brackets"
    if delimiter != " " or share_of_numbers(rows) or shared(rows, 0, 1):
        return None
    cells = [re.split(r"\s{2,}", row.line.text)[:2] for row in rows]
    if all(len(pair) == 2 and pair[1][:1].isalpha() for pair in cells) and any(
        " " in cell for pair in cells for cell in pair
    ):
        return (
            "seems to have blanks both in and between labels; save it with tabs or commas, or pass"
            " --delimiter space if the first two words are the edge"
        )
    return None


def _other_delimiter(header: Row | None, rows: Sequence[Row], delimiter: str) -> str | None:
    if header or delimiter not in ",;|" or share_of_numbers(rows):
        return None
    lines, best = [row.line for row in rows], merit(rows, delimiter)
    for other in ",;|".replace(delimiter, ""):
        if best[0] and merit(split_lines(lines, other), other) == best:
            return f"could be split at {delimiter!r} or at {other!r}; pass --delimiter"
    return None
