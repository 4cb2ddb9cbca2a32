"""The version of this program, and a digest of its source."""

import hashlib
import os
from functools import cache
from pathlib import Path

__version__ = "0.4.0"


@cache
def code_digest() -> str:
    """Return a SHA-256 of all our Python files.

    Checkpoints and compiled code carry this digest, so that no other source uses them.
    """
    # In a clone, `converters` is a symbolic link, which `Path.rglob` would not follow.
    tree = os.walk(Path(__file__).parents[1], followlinks=True)
    files = (Path(folder, name) for folder, _, names in tree for name in names)
    sources = sorted(file.read_bytes() for file in files if file.suffix == ".py")
    return hashlib.sha256(b"".join(sources)).hexdigest()
