"""Adjacency lists: a vertex and then its neighbors, whatever separates them. Also Nutch's dump."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.formats.edge_list import open_edge_list
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.nulls import markers_among
from fastcolor_ooc.converters.tables.columns import USUAL, is_called
from fastcolor_ooc.converters.tables.lists import split_list
from fastcolor_ooc.converters.tables.refusals import REWRITE
from fastcolor_ooc.converters.tables.sample import SAMPLE_ROWS
from fastcolor_ooc.converters.tables.values import SampledColumn, kind_of
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.fields import Syntax
from fastcolor_ooc.converters.text.lines import LineReader
from fastcolor_ooc.converters.text.links import ADJACENCY, INLINKS, LinksReader
from fastcolor_ooc.converters.text.lists import ListSyntax

_NUMBERS = re.compile(r"(?:[-+\d\s,;|:>.\[\](){}\"'\x01\x02]|\\N|NULL|NaN|NA)++")
_WEIGHTS = re.compile(r"\d:\s*\d|\.\d*[1-9]|[\[({]\s*[\[({]|^\s*\d+,\d+(\s+\d+,\d+)+\s*$|\x03")
_LEADS = {":": r":(?:\s|$)", ">": "->", **{mark: re.escape(mark) for mark in "\t\x01,;| "}}


def detect(probe: Probe) -> bool:
    """Only Nutch's dump shows what it is."""
    rows = probe.head.rows
    return bool(rows) and rows[0].text.endswith("\tInlinks:")


def open_edges(probe: Probe) -> LineReader:
    if detect(probe):
        return _open_link_database(probe.head)
    return _open_lists(probe.head, probe.options)


def _open_link_database(head: Head) -> LinksReader:
    """What `nutch readlinkdb -dump` writes. A link's line lacks its page, so no cut is safe."""
    reader = LinksReader(
        content=head.file.content,
        summary="Nutch link database",
        file=head.file,
        after=head.top,
        style=INLINKS,
        spans_lines=True,
    )
    reader.find_name(head, vertices=False)
    return reader


def _open_lists(head: Head, options: ReadOptions) -> LineReader:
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
            raise head.file.error(line, f"has more than neighbors in its list; {REWRITE}")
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
        nulls=(markers_among(kind, options.labels),) * 2,
    )
    reader.find_name(head, vertices=False)
    return reader


def _is_header(texts: Sequence[str]) -> bool:
    """Words above numbers or URLs, or the usual names of columns, and none of them a vertex."""
    words, *below = (
        re.findall(r"[^\s,;|\"\x01]+", text.replace("->", " ")) or [""] for text in texts
    )
    if {word.rstrip(":") for word in words} & {word.rstrip(":") for row in below for word in row}:
        return False
    kind = SampledColumn(
        "", [[row[0].partition(":")[0] if row[0][:1].isdigit() else row[0]] for row in below]
    ).kind
    if kind in ("whole", "url"):
        return not any(word[:1].isdigit() or kind_of(word) == "url" for word in words)
    return len(words) > 1 and all(is_called(word.rstrip("0123456789"), USUAL) for word in words)


def _split(text: str, syntax: ListSyntax) -> tuple[str, str]:
    """The vertex, and the rest of its line."""
    mark = chr(syntax.lead)
    lead = _LEADS.get(mark, re.escape(mark)) if mark != ":" or syntax.urls else ":"
    if syntax.numbers:
        text, lead = text.lstrip("\"'[({"), r"(?:->|[^\d.])+"
    elif syntax.urls and mark in ",;| ":
        lead += r"(?=\s*(?:[A-Za-z]+:|[/\"\[{]|$))"
    vertex, *rest = re.split(lead, text, maxsplit=1)
    return vertex.strip(' "'), "".join(rest).strip()


def _find_syntax(texts: Sequence[str], given: str | None) -> ListSyntax:
    """The marks that leave no URL inside another, make most neighbors known vertices, and
    leave the same punctuation in both."""
    if 2 * sum(bool(_NUMBERS.fullmatch(text)) for text in texts) >= len(texts):
        return ListSyntax(ord(given or " "), ord(given or " "), numbers=True)
    whole = "\n".join(texts)
    urls = 2 * sum("://" in text[:24] for text in texts) > len(texts)
    brackets = 2 * sum(text.endswith(("]", "}")) for text in texts) > len(texts)
    leads = [
        mark
        for mark, pattern in (_LEADS | ({} if urls else {":": ":"})).items()
        if sum(bool(re.search(pattern, text)) for text in texts) > len(texts) * 0.9 * (mark in ":>")
    ]
    leads.sort(key=lambda mark: mark not in "\t\x01" or bool(re.search(rf"(:|->) ?{mark}", whole)))
    gaps = [given] if given else [gap for gap in "\x02\t\x01,;| " if gap in whole] + ["\t"]

    def merit(syntax: ListSyntax) -> tuple[int, ...]:
        rows = [_split(text, syntax) for text in texts]
        vertices = {vertex for vertex, _ in rows}
        items = {item for _, rest in rows for item in split_list(rest, syntax)}
        joined = r"[\t\x01\x02]|[,;| ]\s*\w+://|:$|^->"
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
