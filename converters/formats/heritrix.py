"""Read Heritrix's `crawl.log`, which has a line for each fetched URL.

The fields are the time, the status, the size, the URL, the hops from the seed, the referrer, and
more. Each line gives an edge from the referrer to the URL. A seed has `-` as its referrer.
"""

import re

from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES
from fastcolor_ooc.converters.text.links import IN_FIELD, LinksReader
from fastcolor_ooc.converters.text.lists import NO_GAP, ListSyntax
from fastcolor_ooc.converters.text.syntax import Syntax

_URL, _REFERRER = 3, 5
_FETCH = re.compile(
    r"(\d{4}-\d\d-\d\dT\S+|\d{17}) +-?\d+ +(\d+|-) +[a-z]+:\S+ +(-|(\d+\+)?[A-Z]+) +(-|[a-z]+:\S+) "
)


def detect(probe: Probe) -> bool:
    """Return whether most of the first three lines are Heritrix's records of fetches.

    With `--columns`, return False, so that the file is read as an ordinary table.
    """
    lines = probe.head.rows[:3]
    fetches = sum(bool(_FETCH.match(line.text)) for line in lines)
    return not probe.options.columns and 2 * fetches > len(lines)


def open_edges(probe: Probe) -> LinksReader:
    reader = LinksReader(
        content=probe.content,
        summary="Heritrix crawl log",
        file=probe.head.file,
        after=probe.head.top,
        style=IN_FIELD,
        syntax=Syntax(first=_URL, second=_REFERRER, longest=MAX_LINE_BYTES),
        items=ListSyntax(NO_GAP),
        backward=True,
    )
    reader.find_text_label(probe.head, vertices=False)
    return reader
