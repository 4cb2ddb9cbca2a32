"""Read lines such as `a -> b`, as a script prints links. The labels may contain blanks.

This has nothing to do with Apache Arrow, whose reader is in `arrow/`.
"""

import re
from collections import Counter
from dataclasses import replace

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.tables.candidate import table_of_rows
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.pairs import Pair
from fastcolor_ooc.converters.tables.sample import ARROW
from fastcolor_ooc.converters.tables.values import SampledColumn
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.links import LinksReader
from fastcolor_ooc.converters.text.printed import PrintedReader

_ARROW = re.compile(rf"[ \t](?:{ARROW})[ \t]|(?<=\S)(?:(?<!-)-++>|(?<!=)=++>|→)(?=\S)")
_NAME = re.compile(r"[^\s,;|\[({]+")
# Matches where one side of an arrow holds more than a URL: a second URL, a note or another column.
_MORE_THAN_URL = re.compile(r"[\s,;|]\w+://|\s[\[({#]|\t|[,;]$")


def detect(probe: Probe) -> bool:
    """Return whether nearly every line is two single labels with an arrow between them.

    If a side holds more than one label, the file is left to the readers of tables and lists.
    """
    is_table = probe.options.delimiter or probe.options.columns not in (None, ("1", "2"))
    if is_table or not (arrow := _arrow(probe.head)):
        return False
    ends = _sides(probe.head, arrow)
    rows = len(probe.head.rows)
    if not ends.first.cells or not are_few(rows - len(ends.first.cells), rows):
        return False
    labels = ends.first.values + ends.second.values
    if ends.kind == "url" or ends.has_relative_links:
        with_blanks = sum(" " in label for label in labels)
        return are_few(with_blanks, len(labels)) and not any(map(_MORE_THAN_URL.search, labels))
    odd = {label for label in labels if not _NAME.fullmatch(label)}
    return not odd or bool(odd & ends.first.distinct & ends.second.distinct)


def open_edges(probe: Probe) -> LinksReader:
    return open_with_arrow(probe, _arrow(probe.head))


def open_with_arrow(probe: Probe, arrow: str) -> LinksReader:
    """Return a reader of lines that are two labels each, with `arrow` between them."""
    head, name = probe.head, probe.content.name
    rows = [[side.strip(' "') for side in [*line.text.split(arrow), ""][:2]] for line in head.rows]
    table = table_of_rows(name, rows, replace(probe.options, labels="text"))
    table.fixed_ends = 0, 1
    reading = detect_reading(name, [table], probe.options)
    reader = PrintedReader(
        content=head.file.content,
        summary=f"an edge to a line, with {arrow.strip()!r} between its ends",
        file=head.file,
        after=[head.top, *head.rows][table.header_rows],
        nulls=reading.nulls,
        choice=reading.choice()._replace(columns=("1", "2")),
        listed=False,
        arrow=arrow.encode(),
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _arrow(head: Head) -> str:
    """Return the most common arrow in the lines of `head`, with the blanks around it, or ""."""
    # Only the start of a line is searched, to bound the time spent on files with long lines.
    found = Counter(match[0] for line in head.rows if (match := _ARROW.search(line.text[:4096])))
    return max(found, key=found.__getitem__, default="")


def _sides(head: Head, arrow: str) -> Pair:
    """Return two columns: the text before and after `arrow`, in lines that have it once."""
    rows = [line.text.split(arrow) for line in head.rows if line.text.count(arrow) == 1]
    first, second = (SampledColumn("", [[row[at].strip(' "')] for row in rows]) for at in (0, 1))
    return Pair(first, second)
