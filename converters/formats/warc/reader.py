"""Read the links of a WARC or WAT archive, and count its records by kind.

Every record is either read or reported as corrupt. A large compressed archive is divided into
*parts* that workers read in parallel, at *cuts*: offsets where a compressed record starts.
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

from fastcolor_ooc.base.budget import WEB_ARCHIVE_BYTES
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import DamageError, Stream
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.warc.batches import batches
from fastcolor_ooc.converters.formats.warc.capture import (
    OTHER,
    PAGE,
    REDIRECT,
    REVISIT,
    Capture,
    is_html,
)
from fastcolor_ooc.converters.formats.warc.cursor import Cursor, open_archive
from fastcolor_ooc.converters.formats.warc.cuts import find_cuts
from fastcolor_ooc.converters.formats.warc.html import read_html
from fastcolor_ooc.converters.formats.warc.records import (
    CorruptRecord,
    Record,
    field_label,
    read_records,
)
from fastcolor_ooc.converters.formats.warc.response import escaped, identified_type, read_response
from fastcolor_ooc.converters.formats.warc.wat import read_summary
from fastcolor_ooc.converters.source import Links, Part, Tally
from fastcolor_ooc.converters.source.validate import Rules

_INFLATION = 4  # a rough compression ratio; it only affects the size of parts
_TYPE, _URL = field_label("WARC-Type"), field_label("WARC-Target-URI")
_CONTENT_TYPE = field_label("Content-Type")
_TRUNCATED, _SEGMENT = field_label("WARC-Truncated"), field_label("WARC-Segment-Number")
_COUNTS = (PAGE, REDIRECT, REVISIT, OTHER, "damaged", "oversize", "broken")


def open_edges(probe: Probe) -> Reader:
    return ArchiveReader(content=probe.content)


def open_named(content: Content) -> Reader:
    """Return a reader for `content`, a file whose name says that it is a web archive.

    Corruption at its start is not raised here, but when the file is read.
    """
    with suppress(DamageError):
        content.probe().close()
    return ArchiveReader(content=content)


@dataclass(kw_only=True)
class ArchiveReader(SequentialReader):
    summary: str = "web archive"
    memory: int = WEB_ARCHIVE_BYTES
    directed: bool = False  # links that all lead one way are no sign of a wrong column here
    holds_gil: bool = True
    url_level: str | None = "page"

    def refuse_empty(self, files: str) -> None:
        raise InputError(
            f"no record of {files} is a page or a redirect; give the WARC or WAT files that hold"
            " the crawl's responses"
        )

    def open(self) -> Stream:
        return open_archive(self.content)

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Any]:
        return batches(_pages(Cursor(self.content, stream), rules.skip, tally))

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Any]]:
        cuts = find_cuts(self.content, part_bytes // _INFLATION)
        if (first := next(cuts, None)) is None:
            yield from super().parts(part_bytes, whole_files, rules)
            return
        for start, stop in pairwise(chain([0, first], cuts, [self.content.size or 0])):
            yield _Range(self.content, start, stop, rules.skip)


@dataclass
class _Range:
    """The part of an archive between the file offsets `start` and `stop`."""

    content: Content
    start: int
    stop: int
    skips_damage: bool

    @property
    def size(self) -> int:
        return self.stop - self.start

    def batches(self, tally: Tally) -> Iterator[Links]:
        with open_archive(self.content, self.start) as stream:
            cursor = Cursor(self.content, stream, self.stop)
            yield from batches(_pages(cursor, self.skips_damage, tally))


def _pages(cursor: Cursor, skips_damage: bool, tally: Tally) -> Iterator[Capture]:
    """Yield the pages and redirects that `cursor` reads, and count every record in `tally`.

    A corrupt record raises `InputError`, unless `skips_damage` is set.
    """
    with closing(cursor):
        for found in read_records(cursor, _capture):
            if isinstance(found, CorruptRecord) and not skips_damage:
                raise InputError(  # no `Refusal`: skipping needs no trial here
                    f"{cursor.content.name} is damaged at {found.where} ({found.reason}); download"
                    " or write it again, or pass --skip-bad-lines to read the other records"
                )
            _count(found, tally)
            if isinstance(found, Capture) and found.kind in (PAGE, REDIRECT):
                if not found.link_count:  # a link to itself keeps it as a vertex
                    found.link_only_to(found.url.decode())
                    tally.lone += 1
                yield found
    tally.passed_over += cursor.passed_over


def _count(found: Capture | CorruptRecord, tally: Tally) -> None:
    counts = tally.records = tally.records or dict.fromkeys(_COUNTS, 0)
    tally.lines += 1
    if isinstance(found, CorruptRecord):
        counts["damaged"] += 1
        tally.bad += 1
        return
    counts[found.kind] += 1
    if found.kind == PAGE:
        counts["oversize"] += found.is_oversize
        counts["broken"] += found.is_broken
    elif found.kind != REDIRECT:
        tally.skipped += 1
        tally.revisited_pages += found.revisits_page


def _capture(record: Record) -> Capture:
    """Return the kind, URL and links of `record`."""
    capture = Capture()
    match record.field(_TYPE).lower():
        case b"metadata":
            read_summary(record, capture)
        case b"response":
            read_response(record, capture, is_revisit=False)
        case b"revisit":
            read_response(record, capture, is_revisit=True)
        case b"resource":
            _read_resource(record, capture)
    if capture.kind != OTHER:
        capture.url = _target(record).encode()
        capture.is_broken |= _TRUNCATED in record.lowered or _SEGMENT in record.lowered
    return capture


def _read_resource(record: Record, capture: Capture) -> None:
    """Fill in `capture` from a `resource` record, which holds a body without HTTP headers.

    Only http and https URLs count, since crawlers store their own files under other schemes.
    """
    content_type = escaped(record.field(_CONTENT_TYPE)) or identified_type(record)
    if is_html(content_type) and _target(record).lower().startswith(("http:", "https:")):
        capture.kind = PAGE
        read_html(record.pieces(), content_type, capture)


def _target(record: Record) -> str:
    """Return the URL of a record, without the angle brackets that wget puts around it."""
    url = record.field(_URL)
    return escaped(url.removeprefix(b"<").removesuffix(b">"))
