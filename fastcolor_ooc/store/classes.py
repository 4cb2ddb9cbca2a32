"""Write and open the Zarr group of `export --by-color -o classes.zarr`: a graph's rows by color.

A *row* lists the neighbors of one vertex. The attribute `_MARK`, or *the mark*, identifies such an
export. A *digest* is the CRC-32 of one chunk of an array.

The group is a `csr_matrix` whose row i is the row of vertex `ids[i]`. Color c has the rows from
`class_starts[c]` up to `class_starts[c + 1]`, and any rows after the last color are uncolored.
"""

import json
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.errors import CheckError, InputError
from fastcolor_ooc.files import Location
from fastcolor_ooc.files.location import PARTIAL
from fastcolor_ooc.store.arrays import (
    KEY,
    METADATA,
    Array,
    ArrayWriter,
    Layout,
    array_metadata,
    metadata_file,
    write_group,
    write_json,
)
from fastcolor_ooc.store.graph import indices_layout, indptr_layout

_VERSION = 1
_MARK = {"export": "classes"}  # in our attributes of the group, and of `data`
_ARRAYS = ("indptr", "indices", "ids", "class_starts")  # those with chunks
_ARRAY_FILE = re.compile(rf"{re.escape(METADATA)}|[0-9]+|.*{re.escape(PARTIAL)}")
_MAKE_ONE = "fastcolor-ooc export STORE --by-color -o classes.zarr"


class ClassesWriter:
    """Writes the group from its first row to its last, holding one chunk of each array."""

    def __init__(self, folder: Location, size: GraphSize) -> None:
        self._folder, self._size = folder, size
        indices = indices_layout(folder, size)
        # This goes first, since its mark shows that an unfinished folder is ours to clear.
        data = array_metadata("bool", size.entries, indices.chunk, True, {KEY: _MARK})
        write_json(folder / "data", data)
        self._indices = ArrayWriter(indices)
        self._indptr = ArrayWriter(indptr_layout(folder, size))
        ids = Layout(folder / "ids", indices.dtype, budget.POINTER_CHUNK)
        self._ids = ArrayWriter(ids.fitted(size.vertices))
        self._last_vertex = -1

    def append(self, vertices: np.ndarray, degrees: np.ndarray, neighbors: np.ndarray) -> None:
        """Add rows.

        If a vertex is the same as the one before, even in the previous call, its neighbors continue
        that vertex's row.
        """
        position = self._indices.length
        for first in range(0, len(vertices), budget.BLOCK_ROWS):
            part = slice(first, first + budget.BLOCK_ROWS)
            ends = position + np.cumsum(degrees[part], dtype=np.int64)
            is_new = np.diff(vertices[part].astype(np.int64), prepend=self._last_vertex) != 0
            self._ids.append(vertices[part][is_new])
            self._indptr.append((ends - degrees[part])[is_new])
            position, self._last_vertex = int(ends[-1]), int(vertices[part][-1])
        self._indices.append(neighbors)

    def finish(self, class_starts: np.ndarray, longest_rows: list[int], store_id: object) -> None:
        """Write the last chunks and all metadata.

        The group's own metadata comes last, and marks the export as complete.
        """
        assert (self._ids.length, self._indices.length) == self._size
        self._indptr.append(np.array([self._size.entries]))
        starts = ArrayWriter(Layout(self._folder / "class_starts", "int64", len(class_starts)))
        starts.append(class_starts)
        for writer in (self._indptr, self._indices, self._ids, starts):
            writer.finish()
        ours = _MARK | {
            "version": _VERSION,
            "store_id": store_id,
            "longest_rows": longest_rows,
            "crc32": _checksum(_open_arrays(self._folder), longest_rows),
        }
        encoding = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0"}
        shape = [self._size.vertices] * 2
        write_group(self._folder, encoding | {"shape": shape, KEY: ours}, durable=True)


class ExportedArray(Array):
    """An array of the export, whose errors advise the user to export again."""

    def read_into(self, start: int, buffer: np.ndarray) -> np.ndarray:
        """Decompress and check the chunk that begins at entry `start`.

        Return a view of `buffer` with the chunk's entries.
        """
        assert self.digests is not None
        self._read_chunk(start // self.chunk, buffer, self.digests)
        return buffer[: self.length - start]

    def damaged(self, fault: str) -> CheckError:
        return _damaged(self.store, f"array '{self.name}': {fault}")


@dataclass(frozen=True)
class ClassesGroup:
    """An export that is open for reading. Each chunk is checked against its digest when read."""

    indptr: ExportedArray
    indices: ExportedArray
    ids: ExportedArray
    class_starts: ExportedArray
    longest_rows: list[int]  # the entries of the two longest

    @classmethod
    def open(cls, location: Location) -> Self:
        ours = _read_attributes(location)
        if not _has_mark(ours):
            fault = "is not a finished export of rows by color"
            fault = fault if location.exists() else "does not exist"
            raise InputError(f"{location} {fault}; make one with '{_MAKE_ONE}'")
        if ours.get("version") != _VERSION:
            raise InputError(f"{location} is from another release; export it again with this one")
        arrays, longest_rows = _open_arrays(location), ours.get("longest_rows", [])
        if ours.get("crc32") != _checksum(arrays, longest_rows):
            raise _damaged(location, "its arrays are not those that were written together")
        indptr, indices, ids, class_starts = arrays
        indices, ids = (replace(array, vertices=ids.length) for array in (indices, ids))
        return cls(indptr, indices, ids, class_starts, longest_rows)


def is_class_export(location: Location) -> bool:
    """Return whether this Zarr group or array has the mark of an export of rows by color."""
    with suppress(CheckError):
        return _has_mark(_read_attributes(location))
    return False


def exported_members(folder: Location) -> list[Location]:
    """Return the folders of the arrays that an export wrote in `folder`.

    The array with the mark comes last, so that a deletion in this order can be resumed.
    """
    if not is_class_export(folder / "data"):
        return []
    members = {child.name: child for child in folder.children()}
    arrays = [members[name] for name in (*_ARRAYS, "data") if name in members]
    return [array for array in arrays if array.is_folder() and _holds_only_chunks(array)]


def _holds_only_chunks(folder: Location) -> bool:
    return all(
        _ARRAY_FILE.fullmatch(child.name) or (child.name == "c" and _holds_only_chunks(child))
        for child in folder.children()
    )


def _read_attributes(node: Location) -> dict[str, Any]:
    """Return our attributes of a Zarr group or array, or an empty dict if it has none."""
    try:
        return dict(json.loads(metadata_file(node).read()).get("attributes", {}).get(KEY, {}))
    except (FileNotFoundError, NotADirectoryError):
        return {}
    except (ValueError, TypeError, AttributeError):
        raise _damaged(node, f"its {METADATA} cannot be read") from None


def _has_mark(attributes: dict[str, Any]) -> bool:
    return _MARK.items() <= attributes.items()


def _open_arrays(location: Location) -> list[ExportedArray]:
    try:
        return [cast(ExportedArray, ExportedArray.open(location, name)) for name in _ARRAYS]
    except CheckError:
        raise _damaged(location, f"the {METADATA} of an array is missing or unreadable") from None


def _checksum(arrays: list[ExportedArray], longest_rows: object) -> int:
    """Return a CRC-32 that ties the arrays, and the digests of their chunks, to the group."""
    facts = [(array.dtype, array.length, array.chunk, array.digests) for array in arrays]
    return int(crc32(json.dumps([facts, longest_rows], default=bytes.hex).encode()))


def _damaged(location: Location, fault: str) -> CheckError:
    return CheckError(f"{location} is damaged ({fault}); delete it, and export it again")
