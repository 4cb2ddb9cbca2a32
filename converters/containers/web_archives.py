"""Recognize web archives (WARC, WAT and WACZ files) among the other files that a crawler leaves."""

import re
from collections.abc import Collection
from contextlib import suppress

from fastcolor_ooc.converters.containers.files import WARC_MAGIC, Content, File, bare_name
from fastcolor_ooc.converters.containers.streams import DamageError

_FINISHED = (".warc", ".warc.wat")
_LOOK_ALIKE = re.compile(r"\.wet$|\.warc(\.\w+)?\.(open|invalid)$")  # no links, or unfinished


def has_archive_name(content: Content) -> bool:
    """Return whether `content` is named as a WARC or WAT file, whatever its first bytes are."""
    return content.size is not None and bare_name(content.file_name).endswith(_FINISHED)


def is_crawl(files: Collection[Content]) -> bool:
    """Return whether `files` include web archives.

    If no name shows that, and there are several files, the largest is opened to check.
    """
    if any(has_archive_name(file) or _is_wacz(file) or _is_look_alike(file) for file in files):
        return True
    largest = max(files, key=lambda file: file.size or 0, default=None)
    return len(files) > 1 and isinstance(largest, File) and _starts_as_archive(largest)


def is_web_archive(content: Content) -> bool:
    """Return whether to read this file of a crawl's folder: a finished archive, or a WACZ."""
    if _is_look_alike(content):
        return False
    return has_archive_name(content) or _is_wacz(content) or _starts_as_archive(content)


def opens_alone(content: Content) -> bool:
    """Return whether another process can open `content` without unpacking other files first.

    It cannot open a pipe at all. In a compressed tar file it would unpack all earlier members.
    """
    archives = len(content.containers) - len(content.codecs)
    return content.size is not None and archives <= 1


def _is_wacz(content: Content) -> bool:
    return isinstance(content, File) and bare_name(content.file_name).endswith(".wacz")


def _is_look_alike(content: Content) -> bool:
    return bool(_LOOK_ALIKE.search(bare_name(content.file_name)))


def _starts_as_archive(content: Content) -> bool:
    with suppress(DamageError), content.probe() as stream:  # a mirror may hold any bytes
        return stream.peek(len(WARC_MAGIC)) == WARC_MAGIC
    return False
