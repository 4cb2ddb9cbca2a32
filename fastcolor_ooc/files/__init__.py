"""Files and folders, on a disk or behind a URL, through one small interface."""

import os

from fastcolor_ooc.files.local import LocalPath
from fastcolor_ooc.files.location import Location, Stamp

__all__ = ["LocalPath", "Location", "Stamp", "locate"]


def locate(path: str | os.PathLike[str]) -> Location:
    """The location that a user's path or URL names."""
    return LocalPath(os.fspath(path))
