"""Cache compiled machine code on disk, in place of numba's own cache.

numba's cache misses a change to a called function in another file, fails on a file that a power cut
left empty, and needs the whole compiler to load anything. Here, each function has one file for each
set of argument types. The file starts with a hash of its content and of all our source. If that
hash does not match, the function is compiled again.
"""

import hashlib
import json
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from fastcolor_ooc.base.machine import cache_folder
from fastcolor_ooc.base.version import code_digest
from fastcolor_ooc.files import LocalPath
from fastcolor_ooc.runtime.native import Code, processor

# These variables do not affect the compiled code. Any other `NUMBA_` variable is assumed to.
_NO_BEARING = ("NUMBA_CACHE_DIR", "NUMBA_DISABLE_JIT", "NUMBA_NUM_THREADS", "NUMBA_THREADING_LAYER")


def load(function: Callable[..., Any], types: Any) -> Code | None:
    """Return the cached code of `function` for these argument `types`, or None if there is none."""
    for file in _files(function, types):
        with suppress(OSError):
            data = file.read_bytes()
            if data[:32] == _seal(file, data[32:]):
                facts, _, object_file = data[32:].partition(b"\n")
                return Code(object_file, *json.loads(facts))
    return None


def save(function: Callable[..., Any], types: Any, code: Code) -> None:
    """Write `code` to the first cache folder that is writable. Do nothing if none is."""
    data = json.dumps(code[1:]).encode() + b"\n" + code.object_file
    for file in _files(function, types):
        with suppress(OSError):
            LocalPath(str(file)).write(_seal(file, data), data)
            return


def _files(function: Callable[..., Any], types: Any) -> list[Path]:
    """Return the paths at which to cache `function` for these `types`, in order of preference.

    That is in `NUMBA_CACHE_DIR` if it is set, and otherwise beside the source or in the user's
    cache. The name includes a hash of the processor and versions, so machines can share a folder.
    """
    kind = function.__module__, types, processor(), _versions(), _settings()
    name = f"{function.__name__}-{hashlib.sha256(repr(kind).encode()).hexdigest()[:16]}.nbc"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "fastcolor-ooc", name)]
    files = [Path(function.__code__.co_filename).parent / "__pycache__" / name]
    with suppress(RuntimeError):  # a user without a home
        files.append(cache_folder() / "compiled" / name)
    return files


@cache
def _versions() -> list[str | None]:
    """Return the versions of Python, numba, llvmlite and numpy, without importing the libraries."""
    return [sys.implementation.cache_tag, *map(metadata.version, ("numba", "llvmlite", "numpy"))]


def _settings() -> dict[str, str]:
    """Return numba's settings, from the environment and from its file in the working folder."""
    names = [name for name in os.environ if name.startswith("NUMBA_") and name not in _NO_BEARING]
    settings = {name: os.environ[name] for name in sorted(names)}
    with suppress(OSError):
        settings["file"] = Path(".numba_config.yaml").read_text(errors="replace")
    return settings


def _seal(file: Path, data: bytes) -> bytes:
    return hashlib.sha256(f"{code_digest()} {file.name}".encode() + data).digest()
