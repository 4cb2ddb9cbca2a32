"""Describe the export that the user asked for with `-o`, and check that it can be written."""

import hashlib
import os
import secrets
import sys
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import LocalPath, Location, locate
from fastcolor_ooc.outputs.folder import check_folder
from fastcolor_ooc.outputs.hive import HIVE
from fastcolor_ooc.outputs.target import check_writable, is_standard_output

DELIMITERS = {".csv": ",", ".tsv": "\t"}
TABLE_ENDINGS = (".parquet", *DELIMITERS)
FORMATS = (*TABLE_ENDINGS, ".sol")  # of files that hold a coloring
FOLDER = "/"
_GRAPH_EXPORTS = {  # what only `export` writes, and the options that it needs for that
    ".zarr": ("the graph's rows in order of color", "--by-color -o classes.zarr"),
    ".col": ("the graph in DIMACS form", "-o graph.col"),
}


def format_of(file: Location) -> str:
    """Return the ending of the file's name in lower case, such as ".csv"."""
    return PurePosixPath(file.name).suffix.lower()


class Output(NamedTuple):
    """Where and how the user wants the export."""

    location: Location
    kind: str  # the ending that names the format, or `FOLDER`
    by_color: bool
    escape: bool

    @classmethod
    def of(cls, path: str | os.PathLike[str], by_color: bool, escape: bool) -> "Output":
        location = locate(path)
        if is_standard_output(location):
            kind = ".csv"
        else:
            kind = FOLDER if os.fspath(path).endswith("/") else format_of(location)
        return cls(location, kind, bool(by_color), bool(escape))

    def check(self, inputs: Iterable[str] = (), endings: Sequence[str] = FORMATS) -> None:
        """Raise `InputError` if the table could not or must not be written here.

        Call this before any long work. `inputs` lists the absolute paths or URLs of the files that
        the graph was made from. `endings` lists the formats that can hold the table.
        """
        place = self.location
        if self.kind == FOLDER and self.by_color:
            return check_folder(place, HIVE)
        if self.kind not in endings:
            raise InputError(self._wrong_format(endings))
        if is_standard_output(place):
            if not hasattr(sys.stdout, "buffer"):
                raise InputError("standard output is closed or takes no bytes; give -o a file")
            return
        check_writable(place)
        if place.identity in inputs:
            raise InputError(
                f"{place} is an input, and the export would replace it; give -o a new name"
            )

    def scratch_subject(self, inputs: Sequence[str]) -> Location:
        """Return the location after which a run names its scratch folder, normally the output.

        Many jobs may write to standard output at once, so such a job gets a name made from its
        `inputs`, which also lets the same command resume. If it reads standard input or no files,
        the name is random.
        """
        if not is_standard_output(self.location):
            return self.location
        if not inputs or "-" in inputs:
            return LocalPath(f"standard output {secrets.token_hex(8)}")
        identities = "\0".join(locate(path).identity for path in inputs)
        return LocalPath(
            f"standard output {hashlib.sha256(os.fsencode(identities)).hexdigest()[:16]}"
        )

    def _wrong_format(self, endings: Sequence[str]) -> str:
        """Return the message for an output whose kind is not among `endings`."""
        place, listed = self.location, f"{', '.join(endings[:-1])} or {endings[-1]}"
        if self.kind == FOLDER:
            return f"{place} is a folder; give -o the name of a file, or add --by-color"
        if self.by_color:
            listed += ", or in / for a folder"
        if self.kind in _GRAPH_EXPORTS:
            content, options = _GRAPH_EXPORTS[self.kind]
            return (
                f"{place} is named like an export of {content}, which only 'fastcolor-ooc export "
                f"STORE {options}' writes; for a table, end -o in {listed}"
            )
        if self.kind in FORMATS:
            return f"a {self.kind} file cannot hold this export; end {place} in {listed}"
        return f"cannot tell which format to write from {place}; end it in {listed}"
