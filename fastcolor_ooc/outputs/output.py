"""What the user asked for with `-o`, and whether it can be written."""

import os
from collections.abc import Iterable
from pathlib import PurePosixPath
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import Location, locate
from fastcolor_ooc.outputs.folder import check_folder
from fastcolor_ooc.outputs.target import check_writable

DELIMITERS = {".csv": ",", ".tsv": "\t"}
TABLE_ENDINGS = (".parquet", *DELIMITERS)
FORMATS = (*TABLE_ENDINGS, ".sol")  # of files that hold a coloring
FOLDER = "/"


def format_of(file: Location) -> str:
    return PurePosixPath(file.name).suffix.lower()


class Output(NamedTuple):
    """Where and how the user wants the table."""

    location: Location
    kind: str  # one of `FORMATS`, or `FOLDER`
    by_color: bool
    escape: bool

    @classmethod
    def of(cls, path: str | os.PathLike[str], by_color: bool, escape: bool) -> "Output":
        location = locate(path)
        kind = FOLDER if os.fspath(path).endswith("/") else format_of(location)
        return cls(location, kind, bool(by_color), bool(escape))

    def check(self, inputs: Iterable[str] = ()) -> None:
        """Refuse, before any long work, what `write_colors` could not or must not write.

        `inputs` are the identities of the files that the graph was made from.
        """
        place = self.location
        if self.kind == FOLDER and not self.by_color:
            raise InputError(f"{place} is a folder; give -o the name of a file, or add --by-color")
        if self.kind == FOLDER:
            return check_folder(place)
        if self.kind not in FORMATS:
            endings = f"{', '.join(FORMATS[:-1])} or {FORMATS[-1]}"
            if self.by_color:
                endings += ", or in / for a folder"
            raise InputError(f"cannot tell which format to write from {place}; end it in {endings}")
        check_writable(place)
        if place.identity in inputs:
            raise InputError(
                f"{place} is an input, and the colors would replace it; give -o a new name"
            )
