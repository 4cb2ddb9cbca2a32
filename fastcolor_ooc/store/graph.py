"""Open and write the graph of a *store*: a Zarr group in anndata's `csr_matrix` encoding.

The array `indices` lists the neighbors of every vertex, and `indptr` tells where each vertex's list
starts. Our own attributes include a random id, which changes when a store is replaced.
"""

import glob
import json
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from isal.isal_zlib import crc32

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import foreign_read_bytes
from fastcolor_ooc.base.errors import BusyError, CheckError, InputError
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import (
    KEY,
    METADATA,
    Array,
    Layout,
    array_metadata,
    damaged,
    metadata_file,
    write_group,
    write_json,
)

FORMAT_VERSION = 1
LOCK = ".lock"  # inside the store; held by whoever may change it


def is_store(location: Location) -> bool:
    """Return whether `location` should be opened as a store, and not converted as input."""
    if glob.has_magic(location.name) and not location.exists():
        return False
    if location.name.endswith(".zarr"):  # Zarr 2 is input, since results are saved as Zarr 3
        return not (location.is_folder() and (location / ".zgroup").exists())
    return location.holds(METADATA, (b'"zarr_format"', b'"encoding-type"'))


@dataclass(frozen=True)
class Store:
    """A store that is open for reading."""

    location: Location
    indptr: Array
    indices: Array
    attributes: dict[str, Any]  # ours; empty if other software wrote the store

    @classmethod
    def open(cls, location: Location) -> "Store":
        """Open a store without locking it.

        Raise `BusyError` if another job replaces it meanwhile.
        """
        group = read_group(location)
        try:
            return cls._of(location, group)
        except CheckError:
            _refuse_other_id(location, group.get(KEY, {}).get("id"))
            raise

    @classmethod
    def _of(cls, location: Location, group: dict[str, Any]) -> "Store":
        ours = group.get(KEY, {})
        if KEY in group and ours.get("crc32") != _checksum(ours):
            raise CheckError(
                f"{location}: the attributes in zarr.json are damaged or were edited; copy the "
                "store again, or convert with --force"
            )
        indptr, indices = Array.open(location, "indptr"), Array.open(location, "indices")
        n, shape = indptr.length - 1, group.get("shape")
        if not ours and isinstance(shape, list) and shape[:1] != shape[1:]:
            raise InputError(f"{location} holds a matrix that is not square; give it a graph")
        if shape != [n, n] or ours.get("vertices", n) != n:
            raise indptr.damaged(f"its length does not fit the store's shape, {shape}")
        if 2 * ours.get("edges", indices.length / 2) != indices.length:
            raise indices.damaged("its length is not twice the store's count of edges")
        if n >= 2**32:
            raise InputError(f"{location} has {n:,} vertices; the limit is {2**32 - 1:,}")
        return cls(location, indptr, replace(indices, vertices=n), ours)

    @property
    def size(self) -> GraphSize:
        return GraphSize(self.indptr.length - 1, self.indices.length)

    @property
    def trusted(self) -> bool:
        """Return whether the arrays have our checksums, which prove that `convert` wrote each
        chunk.
        """
        return self.indptr.digests is not None and self.indices.digests is not None

    @property
    def chunk_bytes(self) -> int:
        """Return the extra memory that reading this store takes, beyond the usual read buffers.

        That is 0 for our own stores with fewer than 2^31 vertices.
        """
        if self.trusted and self.size.vertices < 2**31:
            return 0
        return foreign_read_bytes(self.indptr.chunk_bytes + self.indices.chunk_bytes)

    @property
    def sources(self) -> tuple[str, ...]:
        """Return the absolute paths or URLs of the files that the store was converted from."""
        return tuple(source["path"] for source in self.attributes.get("sources", ()))

    def stored_bytes(self) -> int:
        return self.indptr.stored_bytes() + self.indices.stored_bytes()

    def fingerprint(self) -> list[Any]:
        """Return a value that differs for any other store, and changes if this one is replaced."""
        return [self.location.identity, self.attributes.get("id"), self.indices.digests]

    def check_data(self) -> None:
        """Raise `CheckError` if our store's array `data` is missing or has the wrong length.

        That array has metadata but no chunks. Only other software reads it.
        """
        try:
            shape = json.loads((self.location / "data/zarr.json").read())["shape"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            shape = None
        if self.attributes and shape != [self.indices.length]:
            raise damaged(self.location, "data", "its zarr.json is missing or altered")


@contextmanager
def reading(location: Location) -> Iterator[Store]:
    """Open a store without locking it, for use in a `with` block.

    If the block fails because another job has replaced the store, raise `BusyError`.
    """
    store = Store.open(location)
    with watching([store]):
        yield store


@contextmanager
def watching(stores: Iterable[Store]) -> Iterator[None]:
    """Turn an error in the `with` block into `BusyError` if one of the `stores` was replaced.

    The new store's files do not match the old store's metadata, which would otherwise be reported
    as damage.
    """
    try:
        yield
    except (CheckError, InputError):
        refuse_replaced(stores)
        raise


def refuse_replaced(stores: Iterable[Store]) -> None:
    """Raise `BusyError` if another job has replaced one of these stores since it was opened."""
    for store in stores:
        _refuse_other_id(store.location, store.attributes.get("id"))


def _refuse_other_id(location: Location, opened: str | None) -> None:
    if read_group(location).get(KEY, {}).get("id") != opened:
        raise BusyError(f"{location} was replaced while it was read; try again") from None


def read_group(location: Location) -> dict[str, Any]:
    """Return the attributes of the store's Zarr group.

    Raise `InputError` if it is no store that this version can read, and `CheckError` if it is
    damaged.
    """
    remedy = "make one with 'fastcolor-ooc convert INPUT -o STORE'"
    try:
        metadata = json.loads(metadata_file(location).read())
        group: dict[str, Any] = metadata.get("attributes", {})
        kind = metadata["node_type"], group.get("encoding-type")
        if group.get(KEY, {}).get("export") == "classes":
            raise InputError(
                f"{location} is an export of rows by color, for fastcolor_ooc.class_rows, and not "
                "a store; name the store that it was exported from"
            )
        version = group[KEY]["format_version"] + 0 if KEY in group else FORMAT_VERSION
    except (FileNotFoundError, NotADirectoryError):
        fault = "is not a Zarr v3 store" if location.exists() else "does not exist"
        raise InputError(f"{location} {fault}; {remedy}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise CheckError(f"{location}: zarr.json is damaged; copy the store again") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{location} has format version {version}, and this program reads up to "
            f"{FORMAT_VERSION}; upgrade fastcolor-ooc"
        )
    if kind != ("group", "csr_matrix"):
        raise InputError(f"{location} is not a store of a graph (csr_matrix); {remedy}")
    return group


def indptr_layout(folder: Location, size: GraphSize) -> Layout:
    """Return how to write the array `indptr` of a graph of this `size` in `folder`."""
    return Layout(folder / "indptr", "int64", budget.POINTER_CHUNK).fitted(size.vertices + 1)


def indices_layout(folder: Location, size: GraphSize) -> Layout:
    """Return how to write the array `indices` of a graph of this `size` in `folder`."""
    dtype = "int32" if size.vertices < 2**31 else "int64"
    return Layout(folder / "indices", dtype, budget.BLOCK_ENTRIES).fitted(size.entries)


def finish_graph(folder: Location, size: GraphSize, attributes: dict[str, Any]) -> None:
    """Write the group's metadata: the last write, which makes `folder` a store."""
    chunk = indices_layout(folder, size).chunk
    write_json(folder / "data", array_metadata("bool", size.entries, chunk, True, {}))
    ours: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "id": secrets.token_hex(8),
        "vertices": size.vertices,
        "edges": size.entries // 2,
    }
    ours |= attributes
    ours["crc32"] = _checksum(ours)
    encoding = {"encoding-type": "csr_matrix", "encoding-version": "0.1.0"}
    group = encoding | {"shape": [size.vertices] * 2, KEY: ours}
    write_group(folder, group, durable=True)


def _checksum(attributes: dict[str, Any]) -> int:
    content = {key: value for key, value in attributes.items() if key != "crc32"}
    return int(crc32(json.dumps(content, sort_keys=True).encode()))
