"""What the readers of text and of Parquet have in common."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Labels
from fastcolor_ooc.outputs.columns import Nullable
from fastcolor_ooc.outputs.readback.fields import Fields

NO_EXPORT = "its columns are not vertex and color"


class Layout(NamedTuple):
    """What the start of a file shows."""

    is_export: bool  # it has the columns of our exports; otherwise it has any two
    two_mode: bool = False


class FileRows(NamedTuple):
    """A batch of rows as the file has them, before any check of their range."""

    labels: Labels | Fields
    colors: Nullable
    sides: np.ndarray | None = None


def check_two_columns(names: list[str]) -> None:
    """Raise `ValueError` unless these may be the names of a vertex and then of its color."""
    if len(names) != 2:
        raise ValueError(f"{NO_EXPORT}, and there are {len(names)} of them, not two")
    if names[0].strip().lower() in ("color", "colour"):
        raise ValueError("its first column holds the colors, where the vertices belong")
