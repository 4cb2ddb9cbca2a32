"""Which code this is."""

import hashlib
from functools import cache
from pathlib import Path

__version__ = "0.1.0"


@cache
def code_digest() -> str:
    """Checkpoints and compiled code belong to the source that made them, whatever its version."""
    package = Path(__file__).parents[1]
    files = list(package.rglob("*.py"))
    if not (package / "converters").is_dir():
        files += (package.parent / "converters").rglob("*.py")
    return hashlib.sha256(b"".join(sorted(map(Path.read_bytes, files)))).hexdigest()
