"""Encode and decode the files of a checkpoint.

Scratch may lie where others can write, so the format holds only data, unlike a pickle. A file has a
CRC-32, the length of a JSON text, that text, and the bytes of any arrays. A type that JSON lacks is
written as a list that starts with a tag. Decoding imports nothing, and runs no code of the classes
that it fills. A location is stored as a path within the scratch folder, so it can neither point
outside that folder nor contain a password.
"""

import dataclasses
import json
import sys
from os.path import normpath
from typing import Any

import numpy as np
from isal.isal_zlib import crc32

from fastcolor_ooc.files import LocalPath, Location

_COLLECTIONS: dict[str, Any] = {"list": list, "tuple": tuple, "set": set}
_PACKAGE = "fastcolor_ooc."


def encode(value: Any, root: Location, seed: int = 0) -> bytes:
    """Return `value` as bytes, with a checksum that starts from `seed`.

    Every location in `value` must lie within the folder `root`.
    """
    blobs: list[memoryview] = []
    prefix = f"{_spelled(root).rstrip('/')}/"

    def plain(item: Any) -> Any:
        kind = type(item)
        if item is None or kind in (int, str, float, bool):
            return item
        if isinstance(item, np.generic):
            return item.item()
        if kind is bytes:
            blobs.append(memoryview(item))
            return ["bytes", len(item)]
        if kind is np.ndarray:
            blobs.append(np.ravel(item).view(np.uint8).data)
            return ["array", item.nbytes, item.dtype.str, item.shape]
        if isinstance(item, Location):
            if not (path := _spelled(item)).startswith(prefix):
                raise TypeError(f"a checkpoint cannot name {item}, which is outside its folder")
            return ["path", path.removeprefix(prefix)]
        if kind is dict:
            return ["dict", *map(plain, item.items())]
        if kind in _COLLECTIONS.values():
            return [kind.__name__, *map(plain, item)]
        fields = item if isinstance(item, tuple) else [getattr(item, f) for f in _fields(kind)]
        return [f"{kind.__module__}.{kind.__name__}", *map(plain, fields)]

    text = json.dumps(plain(value), separators=(",", ":")).encode()
    body = b"".join([len(text).to_bytes(8), text, *blobs])
    return bytes(crc32(body, seed).to_bytes(4) + body)


def decode(data: bytes, root: Location, seed: int = 0) -> Any:
    """Return the value that `encode` turned into `data`, given the same `root` and `seed`.

    Raise `ValueError` if the data is damaged or malformed.
    """
    view, position = memoryview(data), 12 + int.from_bytes(data[4:12])
    if position > len(data) or crc32(view[4:], seed).to_bytes(4) != data[:4]:
        raise ValueError("wrong checksum")

    def take(size: int) -> memoryview:
        nonlocal position
        if not 0 <= size <= len(data) - position:
            raise ValueError("cut short")
        position += size
        return view[position - size : position]

    def built(item: Any) -> Any:
        if type(item) is not list:
            return item
        tag, *rest = item
        if tag == "bytes":
            return bytes(take(*rest))
        if tag == "array":  # numpy makes no objects from a buffer
            return np.frombuffer(take(rest[0]), rest[1]).reshape(rest[2]).copy()
        if tag == "path":
            if {"", ".", ".."} & set(rest[0].split("/")) or "\0" in rest[0]:
                raise ValueError("a path that leaves the folder")
            return root / rest[0]
        members = [built(member) for member in rest]
        if tag == "dict":
            return dict(members)
        return _COLLECTIONS[tag](members) if tag in _COLLECTIONS else _record(tag, members)

    try:
        return built(json.loads(data[12:position]))
    except (TypeError, LookupError, AttributeError, RecursionError) as error:
        raise ValueError(error) from None


def _record(name: str, values: list[Any]) -> Any:
    """Return an instance of our named tuple or dataclass `name`, with these field `values`."""
    module, _, short = name.rpartition(".")
    kind = vars(sys.modules[module])[short]
    if not name.startswith(_PACKAGE) or kind.__module__ != module or issubclass(kind, Location):
        raise ValueError(f"{name} is no record")
    fields = dict(zip(_fields(kind), values, strict=True))
    if issubclass(kind, tuple):
        return tuple.__new__(kind, values)
    record = object.__new__(kind)
    vars(record).update(fields)
    return record


def _fields(kind: Any) -> list[str]:
    return kind._fields if issubclass(kind, tuple) else [f.name for f in dataclasses.fields(kind)]


def _spelled(location: Location) -> str:
    """Return the absolute path or URL of `location`, which is the same in every process."""
    return normpath(location.absolute) if isinstance(location, LocalPath) else location.identity
