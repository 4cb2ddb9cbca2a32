"""Which files of a folder are web archives. A crawler leaves much else beside them."""

import re
from collections.abc import Collection
from contextlib import suppress

from fastcolor_ooc.converters.containers.files import WARC_MAGIC, Content, File, bare_name
from fastcolor_ooc.converters.containers.streams import DamageError

_FINISHED = (".warc", ".warc.wat")
_LOOK_ALIKE = re.compile(r"\.wet$|\.warc(\.\w+)?\.(open|invalid)$")  # just text, or unfinished


def has_archive_name(content: Content) -> bool:
    """Such a file is read as one whatever it starts with, so that a damage there is reported."""
    return content.size is not None and bare_name(content.file_name).endswith(_FINISHED)


def is_crawl(files: Collection[Content]) -> bool:
    """Whether there are archives among them. Of other names, only the largest file is opened."""
    if any(has_archive_name(file) or _is_look_alike(file) for file in files):
        return True
    largest = max(files, key=lambda file: file.size or 0, default=None)
    return len(files) > 1 and isinstance(largest, File) and _starts_as_archive(largest)


def is_web_archive(content: Content) -> bool:
    if _is_look_alike(content):
        return False
    return has_archive_name(content) or _starts_as_archive(content)


def _is_look_alike(content: Content) -> bool:
    return bool(_LOOK_ALIKE.search(bare_name(content.file_name)))


def _starts_as_archive(content: Content) -> bool:
    with suppress(DamageError), content.probe() as stream:  # a mirror may hold any bytes
        return stream.peek(len(WARC_MAGIC)) == WARC_MAGIC
    return False
