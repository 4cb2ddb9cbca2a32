"""KONECT: an edge list under `% sym`, `% asym` or `% bip`. The last has two id spaces."""

import re
from dataclasses import replace

from fastcolor_ooc.converters.formats.edge_list import open_edge_list
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.source import IdRange
from fastcolor_ooc.converters.text.decoding import Head
from fastcolor_ooc.converters.text.lines import LineReader

_SIDE_OFFSET = 1 << 31


def _kind(head: Head) -> str | None:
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
