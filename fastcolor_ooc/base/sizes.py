"""Parse and format sizes in bytes, such as "512MiB"."""

import math
import numbers
import re

from fastcolor_ooc.base.errors import InputError

KIB, MIB, GIB = 2**10, 2**20, 2**30
_SIZE = re.compile(r"\s*(\d{1,20}(?:\.\d{0,20})?|\.\d{1,20})\s*(?:([kmgt])(i?))?b?\s*", re.I)


def parse_size(size: int | str, option: str) -> int:
    """Return `size` in bytes, or raise an `InputError` that names `option`.

    `MiB` and `GiB` are binary units. `M`, `MB`, `G` and `GB` are decimal. A bare number is bytes.
    """
    if isinstance(size, numbers.Real) and 0 <= size < math.inf:
        return int(size)
    if not (match := _SIZE.fullmatch(str(size))):
        raise InputError(f"{option} {size!r} is not a size; write it like 512MiB or 2GB")
    number, prefix, binary = match.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    return int(float(number) * (1024 if binary else 1000) ** power)


def format_size(size: int) -> str:
    for unit, name in ((GIB, "GiB"), (MIB, "MiB"), (KIB, "KiB")):
        if size >= unit:
            return f"{size / unit:,.{0 if size >= 100 * unit else 1}f} {name}"
    return f"{size} bytes"


def size_option(size: int) -> str:
    """Return `size` rounded up to whole MiB, as text that can be pasted after `--memory`."""
    return f"{-(-size // MIB)}MiB"
