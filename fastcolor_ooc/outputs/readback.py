"""An export, read back for `--stable` and `--previous`.

Its colors are only preferences: what comes of them is verified like any coloring. But a file
that is no table of colors is refused, since going on would change every color and overwrite it.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Any, BinaryIO

import numpy as np

from fastcolor_ooc.base.errors import InputError, excerpt
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.outputs.fields import Fields, read_columns
from fastcolor_ooc.outputs.hive import SUCCESS, class_folders
from fastcolor_ooc.outputs.lines import escape_labels, find_formulas
from fastcolor_ooc.outputs.output import FORMATS, format_of
from fastcolor_ooc.store.labels import LabelBatch

_HEADER = re.compile(rb'(?:\xef\xbb\xbf)?"?vertex"?([,\t])"?color"?(\1"?side"?)?\r?\n?')
_SOLUTION = re.compile(rb"s col \d+\r?\nb \d+\r?\n?")
_HEADER_BYTES = 64


def is_table(location: Location) -> bool:
    if location.is_folder():
        return bool(class_folders(location))
    return format_of(location) in FORMATS


def holds_nothing(location: Location) -> bool:
    """Whether there is no export here yet. An empty file or folder may be keeping its place."""
    if location.is_folder():
        unfinished = not isinstance(location, LocalPath) and not (location / SUCCESS).exists()
        return unfinished or not class_folders(location)
    return not location.exists() or bool((stamp := location.stamp()) and not stamp.size)


class ExportedTable:
    """What `adjust.names.Table` asks for."""

    def __init__(self, location: Location) -> None:
        self.location = location
        self.escape: Callable[[Text], Text] = escape_labels
        self._files: list[tuple[int | None, Location]] = [(None, location)]
        if location.is_folder():
            if not (location / SUCCESS).exists():
                raise self._refusal(f"it has no {SUCCESS}, so it may be incomplete")
            self._files = [
                (color, file)
                for color, folder in class_folders(location)
                for file in folder.children()
                if not file.name.startswith((".", "_"))
            ]
        elif not location.exists():
            raise InputError(f"{location} does not exist; check the path, or leave --previous out")
        self.stamps = [(file.identity, file.stamp()) for _, file in self._files]
        if any(stamp is None for _, stamp in self.stamps):
            raise self._refusal("it is no regular file")
        kind = ".parquet" if location.is_folder() else format_of(location)
        self.is_parquet, self.by_position = kind == ".parquet", kind == ".sol"
        self.escaped = kind in (".csv", ".tsv")

    def batches(self, numbers: bool) -> Iterator[tuple[LabelBatch, np.ndarray]]:
        try:
            for color, file in self._files:
                with closing(file.open()) as stream:
                    for rows in self._read(stream, color):
                        yield self._convert(rows, numbers)
        except ValueError as fault:
            raise self._refusal(str(fault)) from None

    def _read(self, file: BinaryIO, color: int | None) -> Iterator[tuple[Any, Any, Any]]:
        if self.is_parquet:
            from fastcolor_ooc.outputs.parquet import read_parquet

            yield from read_parquet(file, color)
        elif self.by_position:
            if not _SOLUTION.fullmatch(file.readline(_HEADER_BYTES) + file.readline(_HEADER_BYTES)):
                raise ValueError("it does not start with the lines 's col' and 'b'")
            for _, labels, colors in read_columns(file, ord(" "), 3):
                yield _integers(labels), _integers(colors) - 1, None
        else:
            if not (header := _HEADER.fullmatch(file.readline(_HEADER_BYTES))):
                raise ValueError("its columns are not vertex and color")
            for labels, colors, *sides in read_columns(file, ord(header[1]), 2 + bool(header[2])):
                yield labels, _integers(colors), _integers(sides[0]) if sides else None

    def _convert(self, rows: tuple[Any, Any, Any], numbers: bool) -> tuple[LabelBatch, np.ndarray]:
        labels, colors, sides = rows
        if np.any((colors < 0) | (colors >= 2**31)) or (sides is not None and np.any(sides >> 1)):
            raise ValueError("a color or a side is out of range")
        sides = None if sides is None else sides.astype(np.uint8)
        if isinstance(labels, np.ndarray):
            return LabelBatch(labels, sides), colors
        if numbers:
            values, plain = (Fields.of(labels) if isinstance(labels, Text) else labels).integers()
            return LabelBatch(values[plain], None if sides is None else sides[plain]), colors[plain]
        labels = labels if isinstance(labels, Text) else labels.text()
        self.escaped = self.escaped and not len(find_formulas(labels))  # one shows --no-escape
        return LabelBatch(labels, sides), colors

    def _refusal(self, fault: str) -> InputError:
        return InputError(
            f"cannot read the earlier colors in {self.location} ({fault}); restore it, or move it "
            "away to start with new colors"
        )


def _integers(fields: Fields) -> np.ndarray:
    values, plain = fields.integers()
    if not plain.all():
        row = int(np.argmin(plain))
        shown = excerpt(fields.data[fields.starts[row] : fields.stops[row]].tobytes())
        raise ValueError(f"{shown} stands where a number belongs")
    return values
