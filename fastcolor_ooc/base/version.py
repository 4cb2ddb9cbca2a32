"""Identify this code: by its version number, and by a hash of its source."""

import hashlib
import os
from functools import cache
from pathlib import Path

__version__ = "0.4.0"


@cache
def code_digest() -> str:
    """Return a hash of all the package's source files.

    Checkpoints and cached compiled code are valid only for the exact source that made them, and the
    version number does not change with every edit.
    """
    # In a clone, `converters` is a symbolic link, which `Path.rglob` would not follow.
    tree = os.walk(Path(__file__).parents[1], followlinks=True)
    files = (Path(folder, name) for folder, _, names in tree for name in names)
    sources = sorted(file.read_bytes() for file in files if file.suffix == ".py")
    return hashlib.sha256(b"".join(sources)).hexdigest()
