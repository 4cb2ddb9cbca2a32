"""Read edges from XML that has a record for each page or link, such as a crawler's export.

All elements at one *path* (the tags from the root's child downward) form a candidate table. One
table is then chosen, with the columns that hold the two ends of a link.
"""

import re
from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass
from typing import Any

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.markup.xml_elements import (
    LIST_ITEM,
    RecordParser,
    Sampler,
    Tags,
)
from fastcolor_ooc.converters.formats.markup.xml_parser import root_tag, xml_file
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.records import open_records, wanted_keys
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.converters.source.refusal import OTHER_FORMAT, Refusal
from fastcolor_ooc.converters.tables.candidate import Candidate, Record, table_of_records
from fastcolor_ooc.converters.tables.detect import detect as detect_reading
from fastcolor_ooc.converters.tables.detect import has_columns
from fastcolor_ooc.converters.tables.ends import holds_links
from fastcolor_ooc.converters.text.decoding import MAX_LINE_BYTES, TextFile

# Documents, by root tag, whose records have two URLs that do not form a link between pages.
_NO_LINKS = {
    "urlset": "a sitemap",
    "sitemapindex": "a sitemap",
    "rss": "a news feed",
    "feed": "a news feed",
}
# An edge list may have labels such as `<a>`, but it neither declares itself nor closes a tag.
_SURELY_XML = re.compile(rb"<\?xml|</[^\s<>]++>|[\"']\s*+/>")
_HTML = re.compile(rb"(?i)\s*+<!doctype html")  # such a page may leave out `<html>`
_FIRST_LOOK_BYTES = 1 << 20  # stop here if a table of links is found; else double it
_RECORD_BYTES = 4 * MAX_LINE_BYTES  # the longest tag, and the longest record in three forms


def detect(probe: Probe) -> bool:
    root, data = root_tag(probe.head), probe.head.data
    if not root or root.lower() == "html" or _HTML.match(data, probe.head.top.stop):
        return False
    return bool(_SURELY_XML.search(data))


def open_edges(probe: Probe) -> Reader:
    content, options, root = probe.content, probe.options, root_tag(probe.head)
    if not root:
        raise Refusal(f"{content.name} is not XML", OTHER_FORMAT)
    if root in _NO_LINKS and not options.columns:
        raise InputError(
            f"{content.name} is {_NO_LINKS[root]}, not a list of links; crawl its pages"
        )
    if content.size is None:
        content.open_seekable()  # refuses a pipe
    file = xml_file(probe.head)
    tables = _find_tables(file, options)
    if not tables:
        raise InputError(
            f"{content.name} is XML without records, perhaps an error page or an empty crawl;"
            " check what made it"
        )
    reading = detect_reading(content.name, list(tables.values()), options)
    path = next(path for path, table in tables.items() if table is reading.table)
    _refuse_nesting(content.name, path, reading.table)
    records = _Records(path, wanted_keys(reading, reading.keys))
    kind = f"XML, elements {excerpt(reading.table.name)}"
    return open_records(content, reading, kind, records, _RECORD_BYTES, encoding=file.encoding)


def _find_tables(file: TextFile, options: ReadOptions) -> dict[Tags, Candidate]:
    """Sample `file` until a table of links appears or the file ends; return the tables by path.

    The links may come after any number of records for pages.
    """
    with file.open() as stream:
        sampler, next_look = Sampler(stream), _FIRST_LOOK_BYTES
        for _ in sampler.parse():
            if stream.position >= next_look:
                next_look *= 2
                tables = _candidates(sampler.samples, options)
                if any(_is_sure(table, options) for table in tables.values()):
                    return tables
    return _candidates(sampler.samples, options)


def _is_sure(table: Candidate, options: ReadOptions) -> bool:
    """Return whether `table` has the columns that the user named, or else clearly holds links."""
    return has_columns(table, options) if options.columns else holds_links(table.columns)


def _candidates(samples: dict[Tags, list[Record]], options: ReadOptions) -> dict[Tags, Candidate]:
    """Return a table for each path whose sampled records have more than one key.

    If an element clearly holds both ends of a link, the elements around it and inside it are left
    out, since they would offer the same data again.
    """
    samples = {path: found for path, found in samples.items() if len(set().union(*found)) > 1}
    tags = Counter(path[-1] for path in samples)
    tables = {
        path: table_of_records(found, options, path[-1] if tags[path[-1]] == 1 else ".".join(path))
        for path, found in samples.items()
    }
    sure = [path for path, table in tables.items() if _is_sure(table, options)]
    innermost = [path for path in sure if not any(_is_within(other, path) for other in sure)]
    return {
        path: table
        for path, table in tables.items()
        if not any(_is_within(path, other) or _is_within(other, path) for other in innermost)
    }


def _is_within(inner: Tags, outer: Tags) -> bool:
    return len(inner) > len(outer) and inner[: len(outer)] == outer


def _refuse_nesting(file: str, path: Tags, table: Candidate) -> None:
    """Raise `InputError` if the chosen elements nest in each other.

    Only one level of such a tree would be read.
    """
    tag = path[-1]
    is_nested = tag in path[:-1] or any(
        column.name.startswith(f"{tag}.") for column in table.columns
    )
    if is_nested and tag != LIST_ITEM:
        raise InputError(
            f"{file} has elements {excerpt(tag)} within each other; write them side by side, each"
            " with its links"
        )


@dataclass(frozen=True)
class _Records:
    """A picklable function that yields the records at `path` from a stream."""

    path: Tags
    keys: Container[str]

    def __call__(self, stream: Stream) -> Iterator[Any]:
        return RecordParser(stream, self.path, self.keys).records()
