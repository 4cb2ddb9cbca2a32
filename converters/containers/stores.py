"""Our own stores among the inputs."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import KEY, metadata_file
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.staging import is_unfinished

SUFFIX = ".zarr"
_SHOWN = 5
_HEAD_BYTES = 2**16  # of a zarr.json, which has our key near its start


def is_own_store(location: Location) -> bool:
    """Sound or not. The arrays tell too, so that a damaged store is never read as other data."""
    if not (location.name.endswith(SUFFIX) or location.is_folder()):
        return False
    for node in (location, location / "indptr", location / "indices"):
        with suppress(FileNotFoundError, NotADirectoryError, IsADirectoryError):
            if f'"{KEY}"'.encode() in metadata_file(node).read(0, _HEAD_BYTES):
                return True
    return False


def open_own_store(location: Location) -> Store:
    """Without the list of its sources, which may be long."""
    is_lost = not metadata_file(location).exists() and not is_unfinished(location)
    if is_lost or not (store := Store.open(location)).attributes:
        raise CheckError(f"{location}: zarr.json is missing or damaged; copy the store again")
    return replace(store, attributes=store.attributes | {"sources": []})


def describe_stores(stores: Sequence[Store]) -> list[str]:
    """As lines for people."""
    lines = [
        f"{store.location}: store, {store.size.vertices:,} vertices, "
        f"{store.size.entries // 2:,} edges"
        for store in stores[:_SHOWN]
    ]
    if len(stores) > _SHOWN:
        lines.append(f"and {len(stores) - _SHOWN:,} more stores")
    return lines
