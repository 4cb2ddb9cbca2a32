"""Read and write one-dimensional Zarr v3 arrays of integers.

An array is stored as *chunks*, one file each. Our own chunks are compressed with Blosc (LZ4,
shuffled) and end in a crc32c checksum. They are read and written here directly, because zarr's
reader takes a missing chunk for the fill value, cannot sync, and keeps buffers outside our memory
budget. The array's attributes also list a *digest* for each chunk, the CRC-32 of its values, which
detects an intact chunk in the wrong place. Arrays from other software are read through zarr.
"""

import json
import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, NamedTuple

import google_crc32c
import numpy as np
from isal.isal_zlib import crc32
from numcodecs import blosc

from fastcolor_ooc.base.errors import CheckError, FastColorError
from fastcolor_ooc.files import Location
from fastcolor_ooc.runtime.spill import compress

METADATA = "zarr.json"
KEY = "fastcolor_ooc"  # our own attributes stand under this key in a zarr.json
_CRC32C_RESIDUE = 0x48674BC7  # the checksum of any bytes followed by their own checksum
_INTEGERS = {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def metadata_file(folder: Location) -> Location:
    """Return the `zarr.json` in `folder`, whose presence makes it a Zarr array or group."""
    return folder / METADATA


def damaged(store: Location, name: str, fault: str) -> CheckError:
    """Return the error to raise for the damaged array `name`, with the remedy in its message."""
    saved = name.startswith("result")
    remedy = "run again with --fresh" if saved else "copy the store again, or convert with --force"
    return CheckError(f"{store}: array '{name}' is damaged ({fault}); {remedy}")


class Layout(NamedTuple):
    """The folder, type and chunk length of an array that is being written.

    Chunks can be written in any order, by parallel tasks. `finish` then writes the metadata.
    """

    folder: Location
    dtype: str
    chunk: int

    @property
    def fill(self) -> int:
        return -1 if self.dtype.startswith("int") else int(np.iinfo(self.dtype).max)

    def fitted(self, length: int) -> "Layout":
        """Return this layout with the chunk shortened to `length`, if the array is that short."""
        return self._replace(chunk=max(1, min(length, self.chunk)))

    def write_chunks(self, start: int, values: np.ndarray) -> list[int]:
        """Write `values` as consecutive chunks, and return their digests.

        `start` is the array index of the first value, and must be at the start of a chunk.
        """
        places = range(0, len(values), self.chunk)
        return [
            self.write_chunk((start + i) // self.chunk, values[i : i + self.chunk]) for i in places
        ]

    def write_chunk(self, index: int, values: np.ndarray) -> int:
        """Write `values` as chunk number `index`, and return its digest.

        Only the array's last chunk may be short. This does not wait for the data to reach the disk.
        """
        values = np.ascontiguousarray(values, self.dtype)
        digest = crc32(values.data)
        if len(values) < self.chunk:
            padding = np.full(self.chunk - len(values), self.fill, self.dtype)
            values = np.concatenate([values, padding])
        packed = compress(values)
        checksum = google_crc32c.value(packed).to_bytes(4, "little")
        (file := self.folder / f"c/{index}").write(packed, checksum)
        file.begin_sync()
        return digest

    def finish(self, length: int, digests: list[int]) -> None:
        listed = {KEY: {"crc32": np.array(digests, ">u4").tobytes().hex()}}
        write_json(self.folder, array_metadata(self.dtype, length, self.chunk, self.fill, listed))


class ArrayWriter:
    """Writes an array from front to back, holding one chunk."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._buffer = np.empty(layout.chunk, layout.dtype)
        self._digests: list[int] = []
        self.length = 0

    def append(self, values: np.ndarray) -> None:
        while len(values):
            held = self.length % len(self._buffer)
            taken = min(len(values), len(self._buffer) - held)
            self._buffer[held : held + taken] = values[:taken]
            self.length += taken
            values = values[taken:]
            if held + taken == len(self._buffer):
                self._digests.append(self._layout.write_chunk(len(self._digests), self._buffer))

    def finish(self) -> None:
        layout, held = self._layout.fitted(self.length), self.length % len(self._buffer)
        if held:
            self._digests.append(layout.write_chunk(len(self._digests), self._buffer[:held]))
        layout.finish(self.length, self._digests)


@dataclass(frozen=True)
class Array:
    """A stored array that is open for reading.

    Reading damaged data raises a `CheckError` that names the array.
    """

    store: Location
    name: str
    dtype: str
    length: int
    chunk: int
    digests: bytes | None  # None if other software wrote it
    shard: int = 0  # the entries in a file, where that holds several chunks
    vertices: int | None = None  # if set, every value must be a vertex number below this

    @classmethod
    def open(cls, store: Location, name: str) -> "Array":
        try:
            metadata = json.loads((store / name / "zarr.json").read())
            dtype, (length,) = metadata["data_type"], metadata["shape"]
            (chunk,) = metadata["chunk_grid"]["configuration"]["chunk_shape"]
            shard, (codec, *more) = 0, metadata["codecs"]
            if codec["name"] == "sharding_indexed" and not more:
                shard, (chunk,) = chunk + 0, codec["configuration"]["chunk_shape"]
            if dtype not in _INTEGERS or type(length + chunk) is not int or length < 0 or chunk < 1:
                raise ValueError
            listed = metadata.get("attributes", {}).get(KEY)
            digests = bytes.fromhex(listed["crc32"]) if listed and _is_ours(metadata) else None
        except FileNotFoundError:
            raise damaged(store, name, "its zarr.json is missing") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise damaged(store, name, "its zarr.json describes no list of integers") from None
        if digests is not None and len(digests) != 4 * math.ceil(length / chunk):
            digests = None  # rechunked or resized by other software
        return cls(store, name, dtype, length, chunk, digests, shard)

    def __reduce__(self) -> tuple[Any, ...]:
        return Array, tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def _accepted(self) -> np.ndarray:
        """Return the table that lets a chunk that is read again skip the check of its values.

        It holds 0 for a chunk that has not passed yet, and otherwise the chunk's crc32c plus one.
        """
        return np.zeros(math.ceil(self.length / self.chunk), np.int64)

    @property
    def chunk_bytes(self) -> int:
        return self.chunk * np.dtype(self.dtype).itemsize

    def stored_bytes(self) -> int:
        """Estimate the array's size on disk from a sample of its chunk files."""
        chunks = math.ceil(self.length / (self.shard or self.chunk))
        # At most 13 files are asked for, since each costs a request in a bucket.
        sample = range(0, chunks, chunks // 13 + 1)
        try:
            file_infos = [(self.store / f"{self.name}/c/{index}").file_info() for index in sample]
        except OSError:
            return chunks * self.chunk_bytes
        return (
            sum(file_info.size for file_info in file_infos if file_info)
            * chunks
            // max(1, len(sample))
        )

    def damaged(self, fault: str) -> CheckError:
        return damaged(self.store, self.name, fault)

    def read(self, start: int = 0, stop: int | None = None) -> np.ndarray:
        """Return the entries `start` to `stop - 1`, which must exist, as a new writable array."""
        stop = self.length if stop is None else stop
        if stop <= start:
            return np.empty(0, self.dtype)
        if self.digests is None:
            return self._in_range(self._read_with_zarr(start, stop), start)
        first, last = start // self.chunk, (stop - 1) // self.chunk
        values = np.empty((last + 1 - first, self.chunk), self.dtype)
        for index in range(first, last + 1):
            self._read_chunk(index, values[index - first], self.digests)
        return values.reshape(-1)[start - first * self.chunk : stop - first * self.chunk]

    def pieces(self) -> Iterator[np.ndarray]:
        """Yield the whole array, one chunk at a time."""
        for start in range(0, self.length, self.chunk):
            yield self.read(start, min(self.length, start + self.chunk))

    def check(self) -> None:
        """Read every chunk, and raise `CheckError` if any is missing, corrupt or misplaced."""
        for _ in self.pieces():
            pass

    def _read_packed(self, index: int) -> bytes:
        try:
            packed = (self.store / f"{self.name}/c/{index}").read()
        except (FileNotFoundError, IsADirectoryError, NotADirectoryError):
            raise self.damaged(f"chunk {index} is missing") from None
        # The shortest chunk has Blosc's header of 16 bytes and a checksum of 4.
        if len(packed) < 20 or google_crc32c.value(packed) != _CRC32C_RESIDUE:
            raise self.damaged(f"chunk {index} fails its checksum")
        return packed

    def _read_chunk(self, index: int, values: np.ndarray, digests: bytes) -> None:
        packed = self._read_packed(index)
        size, _, packed_size = struct.unpack_from("<3I", packed, 4)
        try:
            if (size, packed_size) != (values.nbytes, len(packed) - 4):
                raise RuntimeError
            blosc.decompress(memoryview(packed)[:-4], values)
        except RuntimeError:
            raise self.damaged(f"chunk {index} cannot be decoded") from None
        checksum = int.from_bytes(packed[-4:])
        if self._accepted[index] != checksum + 1:
            content = values[: self.length - index * self.chunk]
            if crc32(content.data).to_bytes(4) != digests[4 * index : 4 * index + 4]:
                raise self.damaged(f"chunk {index} is not the one that was written")
            self._in_range(content, index * self.chunk)
            self._accepted[index] = checksum + 1

    def _in_range(self, values: np.ndarray, start: int) -> np.ndarray:
        if self.vertices is not None:
            unsigned = values.view(f"u{values.itemsize}")
            limit = min(self.vertices, np.iinfo(values.dtype).max + 1)
            if int(unsigned.max()) >= limit:
                at = int(np.argmax(unsigned >= limit))
                raise self.damaged(f"entry {start + at} is {values[at]}, which is no vertex")
        return values

    def _read_with_zarr(self, start: int, stop: int) -> np.ndarray:
        from fastcolor_ooc.store.foreign import read_slice

        try:
            values = read_slice(self.store / self.name, start, stop)
        except (FastColorError, PermissionError, MemoryError):
            raise
        except Exception as error:  # each codec has errors of its own
            raise self.damaged(f"entries {start} to {stop} cannot be decoded: {error}") from None
        return np.require(values, self.dtype, ["C", "W"])


def array_metadata(
    dtype: str, length: int, chunk: int, fill: int, attributes: dict[str, Any]
) -> dict[str, Any]:
    """Return the content of `zarr.json` for one of our arrays."""
    packing = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "blocksize": 0}
    return {
        "zarr_format": 3,
        "node_type": "array",
        "shape": [length],
        "data_type": dtype,
        "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [chunk]}},
        "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
        "fill_value": fill,
        "codecs": [
            {"name": "bytes", "configuration": {"endian": "little"}},
            {"name": "blosc", "configuration": packing | {"typesize": np.dtype(dtype).itemsize}},
            {"name": "crc32c"},
        ],
        "attributes": attributes,
    }


def _is_ours(metadata: dict[str, Any]) -> bool:
    model = array_metadata(metadata["data_type"], 0, 1, 0, {})
    return all(metadata[key] == model[key] for key in ("codecs", "chunk_key_encoding"))


def write_group(folder: Location, attributes: dict[str, Any], *, durable: bool = False) -> None:
    write_json(folder, {"zarr_format": 3, "node_type": "group", "attributes": attributes}, durable)


def write_json(folder: Location, metadata: dict[str, Any], durable: bool = False) -> None:
    """Write `metadata` as the `zarr.json` of `folder`."""
    (folder / "zarr.json").write(json.dumps(metadata, indent=1).encode(), durable=durable)
