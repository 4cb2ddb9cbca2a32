"""An archive as a reader of links. Each record is read and counted, or is a damage."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from fastwarc.warc import WarcRecord, WarcRecordType

from fastcolor_ooc.base.budget import WEB_ARCHIVE_BYTES
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.reader import Reader, SequentialReader
from fastcolor_ooc.converters.containers.streams import DamageError, Stream
from fastcolor_ooc.converters.formats.probe import Probe
from fastcolor_ooc.converters.formats.warc.batches import batches
from fastcolor_ooc.converters.formats.warc.capture import OTHER, PAGE, REDIRECT, REVISIT, Capture
from fastcolor_ooc.converters.formats.warc.records import (
    Damage,
    open_archive,
    payload,
    read_records,
)
from fastcolor_ooc.converters.formats.warc.response import escaped, read_response
from fastcolor_ooc.converters.formats.warc.wat import read_summary
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.converters.source.validate import Rules

_COUNTS = (PAGE, REDIRECT, REVISIT, OTHER, "damaged", "oversize", "broken")


def open_edges(probe: Probe) -> Reader:
    return ArchiveReader(content=probe.content)


def open_named(content: Content) -> Reader:
    """A file that has the name of an archive. If its start is damaged, reading will say so."""
    with suppress(DamageError):
        content.probe().close()
    return ArchiveReader(content=content)


@dataclass(kw_only=True)
class ArchiveReader(SequentialReader):
    summary: str = "web archive"
    memory: int = WEB_ARCHIVE_BYTES
    directed: bool = False  # links that all lead one way are no sign of a wrong column here
    is_web_archive: bool = True

    def open(self) -> Stream:
        return open_archive(self.content)

    def scan(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Any]:
        return batches(self._pages(stream, rules, tally))

    def _pages(self, stream: Stream, rules: Rules, tally: Tally) -> Iterator[Capture]:
        """The pages and redirects."""
        for found in read_records(self.content, stream, _capture):
            if isinstance(found, Damage) and not rules.skip:
                raise InputError(  # no `Refusal`: skipping needs no trial here
                    f"{self.content.name} is damaged at {found.where} ({found.reason}); download"
                    " or write it again, or pass --skip-bad-lines to read the other records"
                )
            _count(found, tally)
            if isinstance(found, Capture) and found.kind in (PAGE, REDIRECT):
                if not found.lengths:  # a link to itself keeps it as a vertex
                    found.link_only_to(found.url)
                    tally.lone += 1
                yield found


def _count(found: Capture | Damage, tally: Tally) -> None:
    counts = tally.records = tally.records or dict.fromkeys(_COUNTS, 0)
    tally.lines += 1
    if isinstance(found, Damage):
        counts["damaged"] += 1
        tally.bad += 1
        return
    counts[found.kind] += 1
    if found.kind == PAGE:
        counts["oversize"] += found.is_oversize
        counts["broken"] += found.is_broken
    elif found.kind != REDIRECT:
        tally.skipped += 1


def _capture(record: WarcRecord) -> Capture:
    url = record.headers.get_bytes(b"WARC-Target-URI") or b""
    capture = Capture(url=escaped(url.removeprefix(b"<").removesuffix(b">")))  # as wget writes it
    match record.record_type:
        case WarcRecordType.response:
            read_response(record, capture)
        case WarcRecordType.metadata:
            read_summary(payload(record), capture)
        case WarcRecordType.revisit:
            capture.kind = REVISIT
    return capture
