"""Read and write the *pointer*: the attributes of a store's group `result`.

The pointer names the arrays of the saved results. A store holds a *full* result: its best coloring
of all vertices, and the *witness*, which is the vertices that prove the lower bound. It may also
hold one *capped* result, from `--max-colors`.

Each saved array gets a new name, and the pointer is replaced last, in one write. So a reader finds
either the old result or the new one. Unlike a swap of folders, that also works in a bucket, and
lets unchanged arrays stay where they are.
"""

import json
import re
import secrets
from contextlib import suppress
from typing import Any, Literal, NamedTuple

from fastcolor_ooc.base.coloring import Cap, Verdict
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import LocalPath, Location
from fastcolor_ooc.files.location import PARTIAL
from fastcolor_ooc.store.arrays import damaged, metadata_file, write_group
from fastcolor_ooc.store.graph import Store

_BEGUN = {"colors_array": None}  # written first, so that arrays without a pointer mean damage
_STEMS = "colors|witness|capped|members|cliques"
_OURS = re.compile(rf"({_STEMS})-[0-9a-f]{{12}}|\.zarr\.json\.\w+" + re.escape(PARTIAL))


class CappedPointer(NamedTuple):
    """The attribute `capped`: the result of `--max-colors`. Earlier releases ignore it."""

    max_colors: int
    colors: int
    uncolored: int
    colors_array: str
    least_uncolored: int
    members: int  # the length of the next two arrays
    members_array: str  # the vertices of the disjoint cliques
    cliques_array: str  # the number of each member's clique
    witness_crc32: int
    run: dict[str, Any]  # the parameters and the history of the last run with the option
    adjusted: bool  # whether the colors were kept stable or evened out
    current: bool  # whether the last run had the option

    @property
    def arrays(self) -> tuple[str, ...]:
        return self.colors_array, self.members_array, self.cliques_array

    @property
    def cap(self) -> Cap:
        return Cap(self.max_colors, self.uncolored, self.least_uncolored)


class Pointer(NamedTuple):
    """The attributes of `result`. All but `capped` describe the full result."""

    colors: int
    colors_array: str
    lower_bound: int
    witness: Literal["clique", "subgraph"]
    witness_array: str
    witness_crc32: int  # ties the bound to its vertices and to this store
    run: dict[str, Any]  # the parameters and the history of the last run
    adjusted: bool = False  # the colors were kept stable or evened out; absent in early stores
    capped: CappedPointer | None = None

    @property
    def arrays(self) -> tuple[str, ...]:
        return self.colors_array, self.witness_array, *(self.capped.arrays if self.capped else ())

    @property
    def current(self) -> "Pointer | CappedPointer":
        """Return the attributes of the last run's result: the capped one, or else the full one."""
        return self.capped if self.capped and self.capped.current else self

    @property
    def verdict(self) -> Verdict:
        """Return the number of colors, the lower bound and so on, for the last run's result."""
        last = self.current
        cap = last.cap if isinstance(last, CappedPointer) else None
        return Verdict.of(last.colors, self.lower_bound, self.witness, cap)


def read_pointer(store: Store) -> Pointer | None:
    """Return the attributes of the saved results, or None if no run has saved any."""
    folder = store.location / "result"
    try:
        attributes = json.loads(metadata_file(folder).read()).get("attributes", {})
        if attributes == _BEGUN:
            return None
        if not store.attributes and not attributes.keys() & {"colors_array", "witness_array"}:
            raise InputError(
                f"{store.location} has a member 'result' of its own, where the coloring would be "
                "saved; rename it"
            )
        return _parse(attributes)
    except FileNotFoundError:
        if _has_lost_pointer(folder):
            raise damaged(store.location, "result", "its zarr.json is missing") from None
        return None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise damaged(store.location, "result", "its zarr.json cannot be read") from None


def _parse(attributes: dict[str, Any]) -> Pointer:
    """Return the pointer in `attributes`.

    Raise `ValueError` or `KeyError` if they are malformed.
    """
    attributes = Pointer._field_defaults | attributes
    pointer = Pointer(*(attributes[field] for field in Pointer._fields))
    _require_types(pointer[:-1], [int, str, int, str, str, int, dict, bool])
    if (given := attributes["capped"]) is not None:
        capped = CappedPointer(*(given[field] for field in CappedPointer._fields))
        _require_types(capped, [int, int, int, str, int, int, str, str, int, dict, bool, bool])
        pointer = pointer._replace(capped=capped)
    if pointer.witness not in ("clique", "subgraph"):
        raise ValueError
    if not all(map(_OURS.fullmatch, pointer.arrays)):
        raise ValueError
    return pointer


def _require_types(values: tuple[Any, ...], types: list[type]) -> None:
    if [type(value) for value in values] != types:
        raise ValueError


def _has_lost_pointer(folder: Location) -> bool:
    children = folder.children() if isinstance(folder, LocalPath) and folder.is_folder() else []
    arrays = [child for child in children if _OURS.fullmatch(child.name) and child.is_folder()]
    return bool(arrays) and not metadata_file(folder).exists()


def new_array_name(store: Store, stem: str) -> str:
    """Return an unused name for an array of `result`. Create the group if it is missing."""
    folder = store.location / "result"
    if not metadata_file(folder).exists():
        write_group(folder, _BEGUN, durable=True)
    return f"{stem}-{secrets.token_hex(6)}"


def write_pointer(store: Store, pointer: Pointer) -> None:
    """Store `pointer`, and then delete our arrays in `result` that it does not name."""
    folder, attributes = store.location / "result", pointer._asdict()
    if capped := attributes.pop("capped"):
        attributes["capped"] = capped._asdict()
    write_group(folder, attributes, durable=True)
    for child in folder.children():
        if _OURS.fullmatch(child.name) and child.name not in pointer.arrays:
            with suppress(NotADirectoryError):
                metadata_file(child).remove()  # first, so that no reader opens half an array
            child.remove()
