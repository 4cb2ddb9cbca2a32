"""Read files with one Python tuple or list per line, as `print` writes them: `('a', 'b')`.

The items of a tuple are treated as the columns of a table. One of them may be a list of links.
"""

import re
from dataclasses import replace
from typing import Any

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source.refusal import are_few
from fastcolor_ooc.converters.tables.candidate import table_of_rows
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.lists import literal, refuse_packed
from fastcolor_ooc.converters.text.decoding import Head, Line
from fastcolor_ooc.converters.text.links import LinksReader
from fastcolor_ooc.converters.text.printed import PrintedReader
from fastcolor_ooc.converters.text.syntax import Syntax

_LISTS = (list, tuple, set)


def detect(probe: Probe) -> bool:
    """Return whether nearly all of the file's first lines are Python tuples or lists."""
    lines = probe.head.rows
    bracketed = [line for line in lines if line.text.startswith(("(", "["))]
    if probe.options.delimiter or not bracketed or len(bracketed) < len(lines) / 2:
        return False
    if re.match(r"\[\s*(\[|$)", lines[0].text):
        return False  # the lines of one JSON array
    return are_few(len(lines) - len(_rows(probe.head)), len(lines))


def open_edges(probe: Probe) -> LinksReader:
    head, name, rows = probe.head, probe.content.name, _rows(probe.head)
    # Python writes a list as a list, so strings are not searched for any.
    table = table_of_rows(name, [*rows.values()], replace(probe.options, labels="text"))
    reading = detect_reading(name, [table], probe.options)
    if reading.links.packed:
        raise refuse_packed(name, reading.links)
    reader = PrintedReader(
        content=probe.content,
        summary=f"a tuple to a line, {reading.ends.describe()}",
        file=head.file,
        after=[head.top, *rows][table.header_rows],
        syntax=reading.syntax(Syntax(), name),
        nulls=reading.nulls,
        choice=reading.choice(),
        listed=reading.optional,
        backward=reading.backward,
    )
    reader.find_text_label(head, vertices=False)
    return reader


def _rows(head: Head) -> dict[Line, list[Any]]:
    """Return the items of each line of `head` that is a tuple or list, by line.

    A line counts only if it has two or more items, and the first is not itself a collection.
    """
    values = {line: literal(line.text.rstrip(",")) for line in head.rows if line.text[0] in "(["}
    return {
        line: [_item(item) for item in row]
        for line, row in values.items()
        if isinstance(row, list | tuple) and len(row) > 1
        if not isinstance(row[0], (*_LISTS, dict))
    }


def _item(value: Any) -> Any:
    """Return a tuple's item for the sample: a list, tuple or set as a list, and a dict as text.

    A dict becomes text because this reader cannot use its keys as columns.
    """
    if isinstance(value, _LISTS):
        return [str(item) if isinstance(item, dict) else item for item in value]
    return str(value) if isinstance(value, dict) else value
