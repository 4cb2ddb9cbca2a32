"""Color graphs larger than memory, and prove it when no fewer colors will do.

The names in `__all__` are the whole public interface. Each is imported on first use, so that
importing the package is quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fastcolor_ooc.base.errors import (
    BusyError,
    CheckError,
    FastColorError,
    InputError,
    ResourceError,
)
from fastcolor_ooc.base.version import __version__ as __version__

if TYPE_CHECKING:
    from fastcolor_ooc.api.class_rows import class_rows
    from fastcolor_ooc.api.classes import classes
    from fastcolor_ooc.api.color import ColorResult, color
    from fastcolor_ooc.api.convert import ConvertResult, convert
    from fastcolor_ooc.api.export import ExportResult, export
    from fastcolor_ooc.api.info import InfoResult, info
    from fastcolor_ooc.api.preview import PreviewResult
    from fastcolor_ooc.api.report import ReportResult, report
    from fastcolor_ooc.api.run import RunResult, run
    from fastcolor_ooc.api.url_labels import url_labels
    from fastcolor_ooc.api.verify import VerifyResult, verify

__all__ = [
    "BusyError",
    "CheckError",
    "ColorResult",
    "ConvertResult",
    "ExportResult",
    "FastColorError",
    "InfoResult",
    "InputError",
    "PreviewResult",
    "ReportResult",
    "ResourceError",
    "RunResult",
    "VerifyResult",
    "class_rows",
    "classes",
    "color",
    "convert",
    "export",
    "info",
    "report",
    "run",
    "url_labels",
    "verify",
]


def _import_public_name(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.api.{name.removesuffix('Result').lower()}"), name)


# A type checker that saw `__getattr__` would accept any name in the package, even a misspelled one.
if not TYPE_CHECKING:
    __getattr__ = _import_public_name


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
