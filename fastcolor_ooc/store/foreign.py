"""Read arrays that other software wrote, with any chunks and codecs, through the zarr library."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from typing import Any

import numpy as np
import zarr
from zarr.abc.store import OffsetByteRequest, RangeByteRequest, Store

from fastcolor_ooc.files import Location


def open_array(folder: Location, version: Any = 3) -> Any:
    return zarr.open_array(_Files(folder), mode="r", zarr_format=version)


def read_slice(folder: Location, start: int, stop: int) -> np.ndarray:
    return np.asarray(open_array(folder)[start:stop])


def _read(file: Location, byte_range: Any) -> bytes:
    if isinstance(byte_range, RangeByteRequest):
        return file.read(byte_range.start, byte_range.end)
    if isinstance(byte_range, OffsetByteRequest):
        return file.read(byte_range.offset)
    file_info = byte_range and file.file_info()
    return file.read(max(0, file_info.size - byte_range.suffix) if file_info else 0)


class _Files(Store):
    """A read-only zarr store on top of a `Location`.

    Through it, zarr's reads are retried like our own, and a failed read is never taken for a
    missing chunk.
    """

    supports_writes = supports_deletes = supports_listing = False

    def __init__(self, folder: Location) -> None:
        super().__init__(read_only=True)
        self._folder = folder

    def __eq__(self, other: object) -> bool:
        return self is other

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        try:
            data = await asyncio.to_thread(_read, self._folder / key, byte_range)
        except FileNotFoundError:
            return None
        return prototype.buffer.from_bytes(data)

    async def get_partial_values(self, prototype: Any, key_ranges: Iterable[Any]) -> list[Any]:
        return [await self.get(key, prototype, byte_range) for key, byte_range in key_ranges]

    async def exists(self, key: str) -> bool:
        return (self._folder / key).exists()

    async def set(self, key: str, value: Any) -> None:
        raise PermissionError(key)

    async def delete(self, key: str) -> None:
        raise PermissionError(key)

    def list_dir(self, prefix: str = "") -> AsyncIterator[str]:
        raise PermissionError(prefix)

    list_prefix = list_dir

    def list(self) -> AsyncIterator[str]:
        return self.list_dir()
