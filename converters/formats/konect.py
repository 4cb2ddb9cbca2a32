"""Read KONECT files: an edge list below a line `% sym`, `% asym` or `% bip`.

In a `bip` (bipartite) file, each of the two columns numbers its vertices separately.
"""

import re
from dataclasses import replace

from fastcolor_ooc.converters.formats.edge_list import open_edge_list
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import IdRange
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.lines import LineReader

_SIDE_OFFSET = 1 << 31  # added to the second column's ids; both sides then still fit in 32 bits


def _kind(head: Head) -> str | None:
    """Return `sym`, `asym` or `bip` if the first line that is not blank says so, or else None."""
    first = next((line.text for line in head.lines if line.text), "")
    match = re.match(r"%\s*(sym|asym|bip)(\s+\S+)?\s*$", first)
    return match[1] if match else None


def detect(probe: Probe) -> bool:
    return _kind(probe.head) is not None


def open_edges(probe: Probe) -> LineReader:
    head = probe.head
    reader = open_edge_list(head, replace(probe.options, format="konect"))
    if _kind(head) != "bip":
        return replace(reader, summary=f"KONECT {reader.summary}", directed=_kind(head) != "sym")
    side = IdRange(1, _SIDE_OFFSET - 1)
    return replace(
        reader,
        summary=f"KONECT two-mode {reader.summary}",
        numbered=True,
        text_label=None,
        ranges=(side, side),
        side_offset=_SIDE_OFFSET,
    )
