"""Read from the headers of an HTTP response which version of a file it holds, and which bytes."""

import re
import time
from email.utils import mktime_tz, parsedate_tz
from typing import Any, NamedTuple, Self

from fastcolor_ooc.files.location import FileInfo

_SETTLED_SECONDS = 60  # a younger file can change again without its date showing it


class FileVersion(NamedTuple):
    """Identifies one version of a file on a web server, so that a change can be noticed."""

    size: int | None
    tag: str  # the ETag, or else the date
    modified: int | None  # the time of modification, if it is old enough to be trusted

    @classmethod
    def of(cls, reply: Any) -> Self:
        total = re.search(r"/(\d+)$", reply.headers.get("Content-Range", ""))
        size = reply.content_length if reply.status == 200 else total and int(total[1])
        date = reply.headers.get("Last-Modified", "")
        modified = mktime_tz(parts) if (parts := parsedate_tz(date)) else None
        settled = modified and modified < time.time() - _SETTLED_SECONDS
        tag = str(reply.headers.get("ETag") or date).strip('"')
        return cls(size, tag, modified if settled else None)

    @property
    def file_info(self) -> FileInfo:
        return FileInfo(self.size or 0, self.tag)

    def has_size_of(self, other: Self) -> bool:
        return self.size == other.size or None in (self.size, other.size)

    def is_same(self, other: Self) -> bool:
        """Return whether `other` describes the same content.

        Mirrors may give different ETags for one file, so an equal size and date are enough too.
        """
        if self.tag == other.tag:
            return self.has_size_of(other)
        return bool(self.modified) and (self.size, self.modified) == (other.size, other.modified)


def first_byte(reply: Any) -> int | None:
    """Return the offset in the file at which the body of `reply` starts, or None if unknown."""
    start = re.match(r"bytes[ =](\d+)-", reply.headers.get("Content-Range", ""))
    return 0 if reply.status == 200 else int(start[1]) if start else None
