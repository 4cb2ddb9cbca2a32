"""The cache of compiled code, in place of numba's own.

numba's keeps the old code of a callee in another file, raises on a file that a power cut left
empty, and imports its whole compiler before it loads anything. Here each function and signature
has one file, sealed with a digest of the file and of all our source. What does not load is
compiled again. That also covers a change in the private parts of numba that are used here.
"""

import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

from fastcolor_ooc.base.version import code_digest
from fastcolor_ooc.files import LocalPath


class Cache:
    """Answers the calls that numba's dispatcher makes on its `_cache`."""

    cache_path = None

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        for folder in self._folders():
            with suppress(Exception):
                from numba.core.compiler import CompileResult
                from numba.core.runtime import rtsys

                data = (folder / self._name(signature, context.codegen())).read_bytes()
                if data[:32] == _seal(data[32:]):
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(data[32:]))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        for folder in self._folders():
            with suppress(Exception):
                from numba.core.serialize import dumps

                if not result.library.has_dynamic_globals:  # addresses of this process
                    data, name = dumps(result._reduce()), self._name(signature, result.codegen)
                    LocalPath(str(folder / name)).write(_seal(data), data)
                return

    def _folders(self) -> list[Path]:
        """The user's choice; or else beside the source, and then the user's own cache."""
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen, "fastcolor-ooc")]
        folders = [Path(self._function.__code__.co_filename).parent / "__pycache__"]
        with suppress(RuntimeError):  # a user without a home
            home = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
            folders.append(Path(home, "fastcolor-ooc", "compiled"))
        return folders

    def _name(self, signature: Any, codegen: Any) -> str:
        """Machines of several kinds may share a folder."""
        function, checked = self._function, os.environ.get("NUMBA_BOUNDSCHECK")
        kind = function.__module__, signature, codegen.magic_tuple(), sys.version_info[:2], checked
        return f"{function.__name__}-{hashlib.sha256(repr(kind).encode()).hexdigest()[:16]}.nbc"


def _seal(data: bytes) -> bytes:
    return hashlib.sha256(f"{code_digest()} {numba.__version__}".encode() + data).digest()
