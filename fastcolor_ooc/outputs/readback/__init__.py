"""Read a table of vertices and colors, for `--stable`, `--previous` and `verify --colors`.

An *export* is a table that this program wrote, or any table with the same columns, and is taken as
it stands. It may be a Hive folder, with a subfolder for each color. Any other table must have two
columns, vertex first. Its smallest color counts as 0, and it may not list a vertex twice.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Literal, Protocol

import numpy as np

from fastcolor_ooc.adjust.sources import NULL, ColoredRows, NotNumbers
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.outputs.hive import SUCCESS, class_folders
from fastcolor_ooc.outputs.lines import escape_labels, find_formulas
from fastcolor_ooc.outputs.output import DELIMITERS, FORMATS, format_of
from fastcolor_ooc.outputs.readback.fields import Fields
from fastcolor_ooc.outputs.readback.layout import FileRows, TableColumns
from fastcolor_ooc.outputs.readback.text import TextColorFile
from fastcolor_ooc.store.graph import is_store
from fastcolor_ooc.store.labels import LabelBatch

TableOption = Literal["--stable", "--previous", "--colors"]
_PARQUET_MAGIC = b"PAR1"
_COLOR_LIMIT = 2**31  # an export's colors are int32


class _TableFile(Protocol):
    @property
    def layout(self) -> TableColumns: ...

    def batches(self) -> Iterator[FileRows]: ...


def is_table(location: Location) -> bool:
    """Return whether the user means a table, or a Hive folder, rather than a store."""
    if location.is_folder():
        return bool(class_folders(location))
    return format_of(location) in FORMATS or not is_store(location)


def holds_nothing(location: Location) -> bool:
    """Return whether `location` holds no export yet: it is absent, empty or unfinished."""
    if location.is_folder():
        unfinished = not isinstance(location, LocalPath) and not (location / SUCCESS).exists()
        return unfinished or not class_folders(location)
    return not location.exists() or bool((file_info := location.file_info()) and not file_info.size)


class ColorTable:
    """Reads a table of colors, with the interface of `adjust.sources.ColorSource`.

    `option` is the command-line option that named the table. `--stable` accepts only exports, since
    it overwrites the file. A Parquet file is not opened until its rows or columns are needed,
    because the caller must first reserve memory for pyarrow.
    """

    def __init__(self, location: Location, option: TableOption) -> None:
        self.location, self._option = location, option
        self._parts: list[tuple[int | None, Location]] = [(None, location)]
        if is_folder := location.is_folder():
            if not (location / SUCCESS).exists():
                raise self._refusal(f"it has no {SUCCESS}, so it may be incomplete")
            self._parts = [
                (color, file)
                for color, folder in class_folders(location)
                for file in folder.children()
                if not file.name.startswith((".", "_"))
            ]
        elif not location.exists():
            raise InputError(f"{location} does not exist; check the path, or leave {option} out")
        self.file_infos = [(file.identity, file.file_info()) for _, file in self._parts]
        if any(file_info is None for _, file_info in self.file_infos):
            raise self._refusal("it is no regular file")
        self.is_parquet = is_folder or _is_parquet(location)
        self.by_position = not is_folder and format_of(location) == ".sol"
        self._has_bare_formula = False

    @property
    def two_mode(self) -> bool:
        return self._layout.two_mode

    @property
    def may_repeat(self) -> bool:
        return self._layout.is_export

    @property
    def escaped(self) -> bool:
        """Return whether formula-like labels in this table have an apostrophe before them.

        That holds for a CSV or TSV export, until a formula without an apostrophe is read, which
        shows that the table was written with `--no-escape`.
        """
        is_delimited = not (self.is_parquet or self.by_position)
        return is_delimited and self._layout.is_export and not self._has_bare_formula

    def escape(self, labels: Text) -> Text:
        return escape_labels(labels)

    def batches(self, numbers: bool) -> Iterator[ColoredRows]:
        """Yield the rows, with colors counted from 0.

        With `numbers`, the labels are parsed as integers, and `NotNumbers` is raised if a label is
        not an integer.
        """
        least = self._least_color
        for labels, (values, missing), sides in self._file_rows():
            given = values[~missing] if missing.any() else values
            if (
                len(given)
                and not least <= int(given.min()) <= int(given.max()) < least + _COLOR_LIMIT
            ):
                raise self._refusal("a color is out of range")
            if sides is not None and np.any(sides >> 1):
                raise self._refusal("a side is out of range")
            vertices = LabelBatch(
                _as_numbers(labels) if numbers else self._as_written(labels),
                None if sides is None else sides.astype(np.uint8),
            )
            yield ColoredRows(vertices, np.where(missing, NULL, values - least))

    @cached_property
    def _layout(self) -> TableColumns:
        with self._reading():
            return (
                self._open(*self._parts[0]).layout if self._parts else TableColumns(is_export=True)
            )

    @cached_property
    def _least_color(self) -> int:
        """Return the color that counts as 0. For another program's table, this reads every row."""
        if self._layout.is_export:
            return 0
        given = (rows.colors.values[~rows.colors.missing] for rows in self._file_rows())
        return min((int(colors.min()) for colors in given if len(colors)), default=0)

    def _file_rows(self) -> Iterator[FileRows]:
        with self._reading():
            for color, file in self._parts:
                yield from self._open(color, file).batches()

    def _open(self, color: int | None, file: Location) -> _TableFile:
        exports_only = self._option == "--stable"
        if self.is_parquet:
            from fastcolor_ooc.outputs.readback.parquet import ParquetColorFile

            return ParquetColorFile.of(file, exports_only, color)
        return (
            TextColorFile.of_solution(file)
            if self.by_position
            else TextColorFile.of(file, exports_only)
        )

    def _as_written(self, labels: Labels | Fields) -> Labels:
        labels = labels.text() if isinstance(labels, Fields) else labels
        if self.escaped and isinstance(labels, Text) and len(find_formulas(labels)):
            self._has_bare_formula = True
        return labels

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except ValueError as fault:
            raise self._refusal(str(fault)) from None

    def _refusal(self, fault: str) -> InputError:
        if self._option == "--stable":
            remedy = (
                "restore it, or move it away to start with new colors; another program's table "
                "goes to --previous, under another name than -o"
            )
        else:
            remedy = f"give {self._option} an export, or a table of two columns: vertex, then color"
        return InputError(f"cannot read the colors in {self.location} ({fault}); {remedy}")


def _is_parquet(file: Location) -> bool:
    if format_of(file) in (*DELIMITERS, ".sol"):
        return False
    return format_of(file) == ".parquet" or file.read(0, len(_PARQUET_MAGIC)) == _PARQUET_MAGIC


def _as_numbers(labels: Labels | Fields) -> np.ndarray:
    if isinstance(labels, np.ndarray):
        return labels
    numbers, is_number = (Fields.of(labels) if isinstance(labels, Text) else labels).integers()
    if not is_number.all():
        raise NotNumbers
    return numbers
