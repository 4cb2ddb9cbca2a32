"""Recognize, open and describe inputs that are stores: graphs that `convert` wrote earlier."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import KEY, metadata_file
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.staging import is_unfinished

SUFFIX = ".zarr"
_SHOWN = 5  # stores described one by one; more would crowd out the rest of the summary
_HEAD_BYTES = 2**16  # of a zarr.json, which has our key near its start


def is_own_store(location: Location) -> bool:
    """Return whether `location` is one of our stores, even a damaged one.

    The metadata of its arrays is checked too, so that a store that has lost its own metadata is
    never read as some other kind of data.
    """
    if not (location.name.endswith(SUFFIX) or location.is_folder()):
        return False
    for node in (location, location / "indptr", location / "indices"):
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            if f'"{KEY}"'.encode() in metadata_file(node).read(0, _HEAD_BYTES):
                return True
    return False


def open_own_store(location: Location) -> Store:
    """Open and return the store at `location`, dropping its list of sources to save memory."""
    is_lost = not metadata_file(location).exists() and not is_unfinished(location)
    if is_lost or not (store := Store.open(location)).attributes:
        raise CheckError(f"{location}: zarr.json is missing or damaged; copy the store again")
    return replace(store, attributes=store.attributes | {"sources": []})


def describe_stores(stores: Sequence[Store]) -> list[str]:
    """Return lines for the user that give the sizes of the first few `stores`."""
    lines = [
        f"{store.location}: store, {store.size.vertices:,} vertices, "
        f"{store.size.entries // 2:,} edges"
        for store in stores[:_SHOWN]
    ]
    if len(stores) > _SHOWN:
        lines.append(f"and {len(stores) - _SHOWN:,} more stores")
    return lines
