"""The saved result: the best coloring and the best witness, each on its own.

Each is written as an array with a new name. The attributes of the group `result` point to
them, and are replaced last, in one write. So a reader finds the old result or the new one.
Unlike a swap of folders, that works in a bucket too, and lets one half stay as it is.
"""

import json
import re
import secrets
from contextlib import suppress
from itertools import chain
from typing import Any, Literal, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, Witness, color_type
from fastcolor_ooc.base.errors import BusyError, CheckError, InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.files.location import PARTIAL
from fastcolor_ooc.store.arrays import (
    Array,
    ArrayWriter,
    Layout,
    damaged,
    metadata_file,
    write_group,
)
from fastcolor_ooc.store.graph import Store

_READ_TRIES = 20
_BEGUN = {"colors_array": None}  # written first, so that arrays without a pointer mean damage
_OURS = re.compile(r"(colors|witness)-[0-9a-f]{12}|\.zarr\.json\.\w+" + re.escape(PARTIAL))


class Pointer(NamedTuple):
    """The attributes of `result`."""

    colors: int
    colors_array: str
    lower_bound: int
    witness: Literal["clique", "subgraph"]
    witness_array: str
    witness_crc32: int  # ties the bound to its vertices and to this store
    run: dict[str, Any]  # the parameters and the history of the last run
    adjusted: bool = False  # the colors were kept or evened out; absent in early stores


class Saved(NamedTuple):
    coloring: Coloring
    witness: Witness
    pointer: Pointer


class SavedColors(NamedTuple):
    array: Array
    total: int

    def read(self, start: int, stop: int) -> np.ndarray:
        colors = self.array.read(start, stop)
        if colors.min() < 0 or colors.max() >= self.total:
            raise self.array.damaged(f"it holds a color outside 0 to {self.total - 1}")
        return colors


def read_pointer(store: Store) -> Pointer | None:
    try:
        attributes = json.loads((store.location / "result/zarr.json").read()).get("attributes", {})
        if attributes == _BEGUN:
            return None
        if not store.attributes and not attributes.keys() & {"colors_array", "witness_array"}:
            raise InputError(
                f"{store.location} has a member 'result' of its own, where the coloring would be "
                "saved; rename it"
            )
        attributes = Pointer._field_defaults | attributes
        pointer = Pointer(*(attributes[field] for field in Pointer._fields))
        if [type(value) for value in pointer] != [int, str, int, str, str, int, dict, bool]:
            raise ValueError
        names = pointer.colors_array, pointer.witness_array
        if pointer.witness not in ("clique", "subgraph") or not all(map(_OURS.fullmatch, names)):
            raise ValueError
    except FileNotFoundError:
        if _has_lost_pointer(store.location / "result"):
            raise damaged(store.location, "result", "its zarr.json is missing") from None
        return None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged(store.location, "result", "its zarr.json cannot be read") from None
    return pointer


def _has_lost_pointer(folder: Location) -> bool:
    children = folder.children() if isinstance(folder, LocalPath) and folder.is_folder() else []
    arrays = [child for child in children if _OURS.fullmatch(child.name) and child.is_folder()]
    return bool(arrays) and not metadata_file(folder).exists()


def color_bytes(store: Store) -> int:
    """What each saved color takes in memory. A fault is left to whoever loads them."""
    with suppress(CheckError, InputError):
        if (pointer := read_pointer(store)) and 0 <= pointer.colors <= store.size.vertices:
            return color_type(pointer.colors).itemsize
    return 1


def load_result(store: Store) -> Saved | None:
    """The saved result, in memory, with its values in range. It is not verified."""
    for _ in range(_READ_TRIES):
        if (pointer := read_pointer(store)) is None:
            return None
        try:
            return Saved(load_colors(store, pointer), load_witness(store, pointer), pointer)
        except CheckError:
            if read_pointer(store) == pointer:  # otherwise a run has just replaced it
                raise
    raise BusyError(f"the result in {store.location} keeps changing; try again later")


def is_saved(store: Store, witness: Witness) -> bool:
    """Whether this very witness is the store's."""
    with suppress(CheckError):
        if (pointer := read_pointer(store)) and pointer.witness_crc32 == _checksum(store, witness):
            return np.array_equal(load_witness(store, pointer).vertices, witness.vertices)
    return False


def may_be_stale(store: Store) -> bool:
    """Whether another program may have changed the graph since the result was saved."""
    if not store.trusted or not isinstance(store.location, LocalPath):
        return not store.trusted
    # zarr can rewrite a chunk and leave our metadata as it is.
    root = store.location.path
    saved = (root / "result/zarr.json").stat().st_mtime_ns
    files = chain(*((root / array.name).rglob("*") for array in (store.indptr, store.indices)))
    return any(file.stat().st_mtime_ns > saved for file in files)


def save_result(
    store: Store,
    coloring: Coloring | None,
    witness: Witness | None,
    run: dict[str, Any],
    *,
    adjusted: bool = False,
) -> Pointer:
    """Replace the parts given, which must be verified. The caller holds the store's lock."""
    folder = store.location / "result"
    if not metadata_file(folder).exists():
        write_group(folder, _BEGUN, durable=True)
    old = None if coloring and witness else read_pointer(store)
    fields: dict[str, Any] = (old._asdict() if old else {}) | {"run": run}
    if coloring:
        name = _write(store, "colors", coloring.colors, color_type(coloring.total).name)
        fields |= {"colors": coloring.total, "colors_array": name, "adjusted": adjusted}
    if witness:
        name = _write(store, "witness", witness.vertices, "int64")
        fields |= {
            "lower_bound": int(witness.bound),
            "witness": witness.kind,
            "witness_array": name,
            "witness_crc32": _checksum(store, witness),
        }
    pointer = Pointer(**fields)
    write_group(folder, pointer._asdict(), durable=True)
    for child in folder.children():
        current = child.name in (pointer.colors_array, pointer.witness_array)
        if _OURS.fullmatch(child.name) and not current:
            with suppress(NotADirectoryError):
                metadata_file(child).remove()  # first, so that no reader opens half an array
            child.remove()
    return pointer


def _write(store: Store, stem: str, values: np.ndarray, dtype: str) -> str:
    name = f"{stem}-{secrets.token_hex(6)}"
    folder = store.location / "result" / name
    try:
        writer = ArrayWriter(Layout(folder, dtype, budget.BLOCK_ENTRIES))
        writer.append(values)
        writer.finish()
        folder.sync()
    except OSError:
        folder.remove()
        raise
    return name


def open_colors(store: Store, pointer: Pointer) -> SavedColors:
    array = Array.open(store.location, f"result/{pointer.colors_array}")
    if array.length != store.size.vertices or not 0 <= pointer.colors <= array.length:
        raise array.damaged("it does not hold one color for each vertex")
    return SavedColors(array, pointer.colors)


def load_colors(store: Store, pointer: Pointer) -> Coloring:
    saved, n = open_colors(store, pointer), store.size.vertices
    colors, step = np.empty(n, color_type(saved.total)), saved.array.chunk
    for start in range(0, n, step):
        colors[start : start + step] = saved.read(start, min(n, start + step))
    return Coloring(colors, saved.total)


def load_witness(store: Store, pointer: Pointer) -> Witness:
    array = Array.open(store.location, f"result/{pointer.witness_array}")
    if not 0 <= pointer.lower_bound <= array.length <= store.size.vertices:
        raise array.damaged(f"{array.length} vertices cannot prove {pointer.lower_bound} colors")
    vertices = array.read().astype(np.int64)
    if np.any(np.diff(vertices, prepend=-1, append=store.size.vertices) <= 0):
        raise array.damaged("it is not an ascending list of vertices")
    witness = Witness(pointer.lower_bound, vertices, pointer.witness)
    if _checksum(store, witness) != pointer.witness_crc32:
        raise array.damaged("it is not the witness that was saved with this lower bound")
    return witness


def _checksum(store: Store, witness: Witness) -> int:
    claim = f"{store.attributes.get('id')} {witness.kind} {witness.bound}".encode()
    return int(crc32(claim + witness.vertices.astype("<i8").tobytes()))
