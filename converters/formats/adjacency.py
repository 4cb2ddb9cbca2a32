"""Read adjacency lists, in which each line has a vertex and its neighbors, and Nutch's link dump.

The *lead* is the separator after a line's vertex, and the *gap* is the separator between neighbors.
Both are detected from the *head*, the first lines of the file.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats.edge_list import open_edge_list
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import markers_among
from fastcolor_ooc.converters.tables.columns import USUAL, is_called
from fastcolor_ooc.converters.tables.lists import are_urls, split_list
from fastcolor_ooc.converters.tables.refusals import REWRITE
from fastcolor_ooc.converters.tables.sample import SAMPLE_ROWS, Row, split_lines
from fastcolor_ooc.converters.tables.values import SampledColumn, kind_of
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.links import ADJACENCY, INLINKS, LinksReader
from fastcolor_ooc.converters.text.lists import ListSyntax
from fastcolor_ooc.converters.text.syntax import Syntax

_NUMBERS = re.compile(r"(?:[-+\d\s,;|:>.\[\](){}\"'\x01\x02]|\\N|NULL|NaN|NA)++")
_WEIGHTS = re.compile(r"\d:\s*\d|\.\d*[1-9]|[\[({]\s*[\[({]|^\s*\d+,\d+(\s+\d+,\d+)+\s*$|\x03")
_BEFORE_URL = re.compile(r"([\t,;|]|(?<![\t,;| ]) ) *+\"?\w++://")
# The share of fields that must be URLs or paths. The rest may be links to mail addresses, or pieces
# of URLs that contain the delimiter.
_NEARLY_ALL = 0.95
_BARE_COLON = ":(?!//)"  # and not the one after a scheme
_LEADS = {":": r":(?:\s|$)", ">": "->", **{mark: re.escape(mark) for mark in "\t\x01,;| "}}


def detect(probe: Probe) -> bool:
    """Return whether the file is Nutch's link dump or has lists of URLs.

    Other adjacency lists cannot be told from tables, so they need `--format adjacency`.
    """
    if _is_link_database(probe.head):
        return True
    return not probe.options.columns and _are_lists_of_urls(probe.head)


def open_edges(probe: Probe) -> LineReader:
    if _is_link_database(probe.head):
        return _open_link_database(probe.head)
    return _open_lists(probe.head, probe.options)


def _is_link_database(head: Head) -> bool:
    return bool(head.rows) and head.rows[0].text.endswith("\tInlinks:")


def _are_lists_of_urls(head: Head) -> bool:
    """Return whether the lines of `head` are lists of URLs, and not a table of URL columns."""
    lines = head.rows[:SAMPLE_ROWS]
    gaps = Counter(gap for line in lines for gap in _BEFORE_URL.findall(line.text))
    if not gaps:
        return False
    gap = max(gaps, key=gaps.__getitem__)
    rows = split_lines(lines, gap)
    header = [] if not rows or "://" in rows[0].line.text else rows.pop(0).fields
    lists = _lists_of_urls(rows, gap)
    lengths = set(map(len, lists))
    # Two URLs are just an edge. Optional columns give few different lengths, so with up to three
    # lengths the lines must also start with different pages, as adjacency lists do.
    if max(lengths, default=0) < 3 or _is_table(header, rows, lengths):
        return False
    return len(lengths) > 3 or SampledColumn("", [fields[:1] for fields in lists]).is_nearly_unique


def _is_table(header: Sequence[str], rows: Sequence[Row], lengths: set[int]) -> bool:
    """Return whether `rows` are a table with a column for each URL, where cells may be empty.

    `lengths` holds the different numbers of URLs that the rows have.
    """
    names_each = len(header) >= max(lengths) and not "".join(header).isdecimal()
    is_padded = len({len(row.fields) for row in rows}) == 1
    return len(lengths) == 1 or names_each or (is_padded and lengths == {2, 3})


def _lists_of_urls(rows: Sequence[Row], gap: str) -> list[list[str]]:
    """Return the URLs of each row, or [] if the rows hold other values too."""
    lists = [[field for field in row.fields if field] for row in rows]
    kinds = Counter(kind_of(field) for fields in lists for field in fields)
    are_all = kinds["url"] + kinds["path"] > _NEARLY_ALL * kinds.total()
    return lists if are_all else _rejoined(rows, gap)


def _rejoined(rows: Sequence[Row], gap: str) -> list[list[str]]:
    """Return the URLs of each row, on the assumption that some URLs contain the separator `gap`.

    Return [] unless that is confirmed: every row starts with a URL, and most of the links that
    contain `gap` also start a row.
    """
    lists = [split_list(row.line.text, ListSyntax(ord(gap), urls=True)) or [""] for row in rows]
    pages = {fields[0] for fields in lists}
    joined = {link for fields in lists for link in fields[1:] if gap in link}
    has_urls = all(kind_of(page) == "url" for page in pages)
    return lists if has_urls and len(joined & pages) > len(joined) / 2 else []


def _open_link_database(head: Head) -> LinksReader:
    """Return a reader of the output of `nutch readlinkdb -dump`.

    A link's page stands in an earlier line, so the file cannot be cut for parallel parsing.
    """
    reader = LinksReader(
        content=head.file.content,
        summary="Nutch link database",
        file=head.file,
        after=head.top,
        style=INLINKS,
        spans_lines=True,
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _open_lists(head: Head, options: ReadOptions) -> LineReader:
    """Return a reader of adjacency lists, or of a table that has each list in one field.

    Refuse lists that hold weights or other values besides the neighbors.
    """
    if options.columns:
        return open_edge_list(head, options)
    with suppress(InputError):  # a table that has the list in one field
        table = open_edge_list(head, replace(options, format=None))
        if isinstance(table, LinksReader):
            table.syntax = table.syntax._replace(optional=True)
            return table
    lines = head.rows[:SAMPLE_ROWS]
    texts = [line.text for line in lines]
    has_header = bool(texts) and (_is_header(texts) if options.header is None else options.header)
    syntax = _find_syntax(texts[has_header:], options.delimiter)
    rows = [_split(text, syntax) for text in texts[has_header:]]
    for line, (_, rest) in zip(lines[has_header:], rows, strict=True):
        if (syntax.numbers and _WEIGHTS.search(rest)) or re.search(
            r"\x03|\w[:=] ?\d+\.\d+\b(?![./])", rest
        ):
            raise head.file.error(line, "has more than neighbors in its list", by_hand=REWRITE)
    kind = "whole" if syntax.numbers else SampledColumn("", [[vertex] for vertex, _ in rows]).kind
    after = lines[0] if has_header else head.line_before(lines[0]) if lines else head.top
    reader = LinksReader(
        content=head.file.content,
        summary="adjacency lists, "
        + (f"header on line {after.number}" if has_header else "no header"),
        file=head.file,
        after=after,
        header=head.data[after.start : after.stop].strip(b" \r\n") if has_header else b"",
        style=ADJACENCY,
        items=syntax,
        syntax=Syntax(escapes=not syntax.numbers),
        nulls=(markers_among("url" if options.folds_urls else kind, options.labels),) * 2,
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _is_header(texts: Sequence[str]) -> bool:
    """Return whether the first of the lines `texts` is a header.

    It is if none of its words occurs below it, and it either has words above numbers or URLs, or
    consists of usual column names.
    """
    words, *below = (
        re.findall(r"[^\s,;|\"\x01]+", text.replace("->", " ")) or [""] for text in texts
    )
    if {word.rstrip(":") for word in words} & {word.rstrip(":") for row in below for word in row}:
        return False
    kind = SampledColumn(
        "", [[row[0].partition(":")[0] if row[0][:1].isdigit() else row[0]] for row in below]
    ).kind
    if kind == "url":
        return not any(kind_of(word) == "url" for word in words)
    if kind == "whole":
        return not any(word[:1].isdigit() or kind_of(word) == "url" for word in words)
    return len(words) > 1 and all(is_called(word.rstrip("0123456789"), USUAL) for word in words)


def _split(text: str, syntax: ListSyntax) -> tuple[str, str]:
    """Return the vertex that starts the line `text`, and the rest of the line."""
    mark = chr(syntax.lead)
    lead = _LEADS.get(mark, re.escape(mark)) if mark != ":" or syntax.urls else _BARE_COLON
    if syntax.numbers:
        text, lead = text.lstrip("\"'[({"), r"(?:->|[^\d.])+"
    elif syntax.urls and mark in ",;| ":
        lead += r"(?=\s{0,64}+(?:[A-Za-z]++:|[/\"\[{]|$))"
    vertex, *rest = re.split(lead, text, maxsplit=1)
    return vertex.strip(' "'), "".join(rest).strip()


def _find_syntax(texts: Sequence[str], given: str | None) -> ListSyntax:
    """Return the syntax that splits the sample lines `texts` best. `given` is the user's delimiter.

    The best lead and gap leave the fewest labels that look like several joined. Ties go to the
    syntax with the most neighbors that also start a line, and then to the one that leaves vertices
    and neighbors with the most similar punctuation.
    """
    if 2 * sum(bool(_NUMBERS.fullmatch(text)) for text in texts) >= len(texts):
        return ListSyntax(ord(given or " "), ord(given or " "), numbers=True)
    whole = "\n".join(texts)
    urls = are_urls(texts)
    brackets = 2 * sum(text.endswith(("]", "}")) for text in texts) > len(texts)
    # A colon or an arrow may occur within a label, so it must be in nearly all lines to be a lead.
    leads = [
        mark
        for mark, pattern in (_LEADS | ({} if urls else {":": _BARE_COLON})).items()
        if sum(bool(re.search(pattern, text)) for text in texts) > len(texts) * 0.9 * (mark in ":>")
    ]
    leads.sort(key=lambda mark: mark not in "\t\x01" or bool(re.search(rf"(:|->) ?{mark}", whole)))
    gaps = [given] if given else [gap for gap in "\x02\t\x01,;| " if gap in whole] + ["\t"]

    def merit(syntax: ListSyntax) -> tuple[int, ...]:
        rows = [_split(text, syntax) for text in texts]
        vertices = {vertex for vertex, _ in rows}
        items = {item for _, rest in rows for item in split_list(rest, syntax)}
        joined = r"[\t\x01\x02]|[,;|\s]\w++://|:$|^->"
        marks = [set("".join(labels)) & set(",;| ") for labels in (vertices, items)]
        inside = sum(bool(re.search(joined, label)) for label in vertices | items)
        return -inside, len(vertices & items), -len(marks[0] ^ marks[1])

    return max(
        (
            ListSyntax(ord(gap), ord(lead), brackets, urls)
            for lead in [*leads, *gaps[:1]]
            for gap in gaps
        ),
        key=merit,
    )
