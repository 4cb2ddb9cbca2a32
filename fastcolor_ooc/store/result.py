"""Load and save the arrays of a store's results.

A result is a coloring and a *witness*: the vertices that prove a lower bound. A store has a *full*
result, which colors every vertex, and may have a *capped* result, from `--max-colors`. Each
coloring and each witness can be replaced on its own. The *pointer* (see `store.pointer`) is the
metadata that names the current arrays.
"""

from collections.abc import Callable
from contextlib import suppress
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.coloring import Coloring, Verdict, Witness, color_type, no_color, slices
from fastcolor_ooc.base.errors import BusyError, CheckError, InputError
from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.store.arrays import Array, ArrayWriter, Layout
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.pointer import (
    CappedPointer,
    Pointer,
    new_array_name,
    read_pointer,
    write_pointer,
)

_READ_TRIES = 20  # a run saves seldom, so a reader that loses this many races is badly out of luck


class Saved(NamedTuple):
    """A saved result in memory. Its values are in range, but it is not verified."""

    coloring: Coloring
    witness: Witness
    pointer: Pointer

    @property
    def verdict(self) -> Verdict:
        return self.pointer.verdict


class SavedColors(NamedTuple):
    """A saved coloring on disk."""

    array: Array
    total: int
    uncolored: int = 0

    def read(self, start: int, stop: int) -> np.ndarray:
        """Return the colors of these vertices. An uncolored vertex has the value `no_color`."""
        colors = self.array.read(start, stop)
        used = colors[colors != no_color(colors)] if self.uncolored else colors
        if len(used) and (used.min() < 0 or used.max() >= self.total):
            raise self.array.damaged(f"it holds a color outside 0 to {self.total - 1}")
        return colors


def color_bytes(store: Store) -> int:
    """Return the bytes of memory per vertex that the saved colors will take when loaded.

    Return 1 if there is no result, or if it is damaged. Loading the result reports the damage.
    """
    with suppress(CheckError, InputError):
        if pointer := read_pointer(store):
            total = max(pointer.colors, pointer.capped.colors if pointer.capped else 0)
            if 0 <= total <= store.size.vertices:
                return color_type(total).itemsize
    return 1


def load_result(store: Store) -> Saved | None:
    """Return the result that the last run gave, or None if no run has saved any.

    If that run left vertices uncolored, the witness is of the kind "cliques".
    """

    def load(pointer: Pointer) -> Saved:
        last = pointer.current
        if isinstance(last, CappedPointer) and last.uncolored:
            return Saved(load_colors(store, last), load_cliques(store, last), pointer)
        return Saved(load_colors(store, last), load_witness(store, pointer), pointer)

    return _load_consistently(store, load)


def load_full_result(store: Store) -> Saved | None:
    """Return the best coloring of all vertices with its witness, or None if none is saved."""
    return _load_consistently(
        store,
        lambda pointer: Saved(load_colors(store, pointer), load_witness(store, pointer), pointer),
    )


def load_capped_result(store: Store) -> Saved | None:
    """Return the coloring and the cliques that `--max-colors` saved, or None if it saved none."""

    def load(pointer: Pointer) -> Saved | None:
        if (capped := pointer.capped) is None:
            return None
        return Saved(load_colors(store, capped), load_cliques(store, capped), pointer)

    return _load_consistently(store, load)


def _load_consistently(store: Store, load: Callable[[Pointer], Saved | None]) -> Saved | None:
    """Return `load(pointer)`, or None if no result is saved.

    If another job replaces the result while it is being read, try again with the new pointer.
    """
    for _ in range(_READ_TRIES):
        if (pointer := read_pointer(store)) is None:
            return None
        try:
            return load(pointer)
        except CheckError:
            if read_pointer(store) == pointer:
                raise
    raise BusyError(f"the result in {store.location} keeps changing; try again later")


def is_saved(store: Store, witness: Witness) -> bool:
    """Return whether the store holds this very witness for its lower bound on the colors."""
    with suppress(CheckError):
        if (pointer := read_pointer(store)) and pointer.witness_crc32 == _checksum(store, witness):
            return np.array_equal(load_witness(store, pointer).vertices, witness.vertices)
    return False


def may_be_stale(store: Store) -> bool:
    """Return whether another program may have changed the graph since the result was saved."""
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
    current: bool = True,
) -> Pointer:
    """Replace the full result's coloring, its witness or both, and return the new pointer.

    A part that is None stays as it is. The given parts must be verified, and the caller must hold
    the store's lock. With `current`, other commands use the full result from now on, not the capped
    one.
    """
    try:
        old = read_pointer(store)
    except CheckError:
        if not (coloring and witness):
            raise
        old = None
    fields: dict[str, Any] = (old._asdict() if old else {}) | {"run": run}
    if current and old and old.capped:
        fields["capped"] = old.capped._replace(current=False)
    if coloring:
        name = _write_colors(store, "colors", coloring)
        fields |= {"colors": coloring.total, "colors_array": name, "adjusted": adjusted}
    if witness:
        fields |= {
            "lower_bound": int(witness.bound),
            "witness": witness.kind,
            "witness_array": _write(store, "witness", witness.vertices, "int64"),
            "witness_crc32": _checksum(store, witness),
        }
    pointer = Pointer(**fields)
    write_pointer(store, pointer)
    return pointer


def save_capped_result(
    store: Store,
    max_colors: int,
    coloring: Coloring | None,
    cliques: Witness | None,
    run: dict[str, Any],
    *,
    adjusted: bool = False,
) -> Pointer:
    """Replace the given parts of the result of `--max-colors`, and make it the current result.

    Return the new pointer. The parts must be verified, and the store must hold a full result. A
    part may be left out only if the store has one for the same `max_colors`.
    """
    pointer = read_pointer(store)
    assert pointer is not None
    fields: dict[str, Any] = pointer.capped._asdict() if pointer.capped else {}
    fields |= {"max_colors": max_colors, "run": run, "current": True}
    if coloring:
        fields |= {
            "colors": coloring.total,
            "uncolored": coloring.count_uncolored(),
            "colors_array": _write_colors(store, "capped", coloring),
            "adjusted": adjusted,
        }
    if cliques:
        assert cliques.cliques is not None
        fields |= {
            "least_uncolored": int(cliques.bound),
            "members": len(cliques.vertices),
            "members_array": _write(store, "members", cliques.vertices, "int64"),
            "cliques_array": _write(store, "cliques", cliques.cliques, "int64"),
            "witness_crc32": _checksum(store, cliques),
        }
    pointer = pointer._replace(capped=CappedPointer(**fields))
    write_pointer(store, pointer)
    return pointer


def _write_colors(store: Store, stem: str, coloring: Coloring) -> str:
    """Write the colors in the narrowest type that holds them, and return the array's name.

    The cast turns the value for "no color" into the largest value of the narrower type.
    """
    return _write(store, stem, coloring.colors, color_type(coloring.total).name)


def _write(store: Store, stem: str, values: np.ndarray, dtype: str) -> str:
    """Write `values` as a new array of `result`, and return the array's name."""
    name = new_array_name(store, stem)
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


def open_colors(store: Store, pointer: Pointer | CappedPointer) -> SavedColors:
    """Return the coloring that `pointer` names, without reading its chunks."""
    array = Array.open(store.location, f"result/{pointer.colors_array}")
    if array.length != store.size.vertices or not 0 <= pointer.colors <= array.length:
        raise array.damaged("it does not hold one color for each vertex")
    uncolored = pointer.uncolored if isinstance(pointer, CappedPointer) else 0
    return SavedColors(array, pointer.colors, uncolored)


def load_colors(store: Store, pointer: Pointer | CappedPointer) -> Coloring:
    saved, n = open_colors(store, pointer), store.size.vertices
    colors, step = np.empty(n, color_type(saved.total)), saved.array.chunk
    for start in range(0, n, step):
        colors[start : start + step] = saved.read(start, min(n, start + step))
    coloring = Coloring(colors, saved.total)
    if saved.uncolored and coloring.count_uncolored() != saved.uncolored:
        raise saved.array.damaged(f"it does not leave {saved.uncolored:,} vertices uncolored")
    return coloring


def load_witness(store: Store, pointer: Pointer) -> Witness:
    """Return the witness of the lower bound on the colors."""
    array = Array.open(store.location, f"result/{pointer.witness_array}")
    if not 0 <= pointer.lower_bound <= array.length <= store.size.vertices:
        raise array.damaged(f"{array.length} vertices cannot prove {pointer.lower_bound} colors")
    witness = Witness(pointer.lower_bound, _read_vertices(store, array), pointer.witness)
    if _checksum(store, witness) != pointer.witness_crc32:
        raise array.damaged("it is not the witness that was saved with this lower bound")
    return witness


def load_cliques(store: Store, pointer: CappedPointer) -> Witness:
    """Return the disjoint cliques that prove how many vertices must stay uncolored."""
    members = Array.open(store.location, f"result/{pointer.members_array}")
    numbers = Array.open(store.location, f"result/{pointer.cliques_array}")
    if not pointer.members == members.length == numbers.length <= store.size.vertices:
        raise numbers.damaged("it does not hold one number for each member of a clique")
    vertices, cliques = _read_vertices(store, members), numbers.read().astype(np.int64, copy=False)
    witness = Witness(pointer.least_uncolored, vertices, "cliques", cliques)
    if _checksum(store, witness) != pointer.witness_crc32:
        raise numbers.damaged("these are not the cliques that were saved with this bound")
    return witness


def _read_vertices(store: Store, array: Array) -> np.ndarray:
    vertices = array.read().astype(np.int64, copy=False)
    if np.any(np.diff(vertices, prepend=-1, append=store.size.vertices) <= 0):
        raise array.damaged("it is not an ascending list of vertices")
    return vertices


def _checksum(store: Store, witness: Witness) -> int:
    """Return a CRC-32 that ties the witness to its bound and to this store."""
    checksum = crc32(f"{store.attributes.get('id')} {witness.kind} {witness.bound}".encode())
    for array in (witness.vertices, witness.cliques):
        for _, part in slices(array) if array is not None else ():
            checksum = crc32(part.astype("<i8").tobytes(), checksum)
    return int(checksum)
