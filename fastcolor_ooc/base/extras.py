"""Tell the user how to install an *extra*: a named set of optional libraries, such as `s3`."""

import re
import shlex
import sys
from importlib.util import find_spec
from pathlib import Path


def install_command(extra: str) -> str:
    """Return a shell command that installs the libraries of `extra` for the running Python.

    The command names the libraries themselves. This package is not on PyPI, and the user may have
    no clone of it, so neither `fastcolor-ooc[s3]` nor `.[s3]` would be sure to work.
    """
    # The `pip` on the user's PATH may belong to another Python. uv makes environments without pip.
    if find_spec("pip"):
        installer = [sys.executable, "-m", "pip", "install"]
    else:
        installer = ["uv", "pip", "install", "--python", sys.executable]
    # A package without metadata was never installed, so it is running from its source folder.
    wanted = _libraries_of(extra) or [f"{Path(__file__).parents[2]}[{extra}]"]
    return shlex.join([*installer, *wanted])


def _libraries_of(extra: str) -> list[str]:
    """Return the requirements that the installed package's metadata lists for `extra`."""
    from importlib import metadata  # slow to import, and needed only for an error message

    try:
        requirements = metadata.requires("fastcolor-ooc") or []
    except metadata.PackageNotFoundError:
        return []
    pattern = re.compile(rf"(.+?)\s*;\s*extra == ['\"]{re.escape(extra)}['\"]")
    return [match[1] for match in map(pattern.fullmatch, requirements) if match]
