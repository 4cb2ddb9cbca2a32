"""Types and checks shared by the readers of tables of colors, in text and in Parquet."""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.text import Labels
from fastcolor_ooc.outputs.columns import Nullable
from fastcolor_ooc.outputs.readback.fields import Fields

NO_EXPORT = "its columns are not vertex and color"


class TableColumns(NamedTuple):
    """Tells which columns a table of colors has, as seen from its header."""

    is_export: bool  # it has the columns of our exports; otherwise it has any two
    two_mode: bool = False  # it has the column `side`, for a graph with two kinds of vertices


class FileRows(NamedTuple):
    """A batch of rows as read from the file, before the colors and sides are checked for range."""

    labels: Labels | Fields
    colors: Nullable
    sides: np.ndarray | None = None


def check_two_columns(names: list[str]) -> None:
    """Raise `ValueError` unless there are two column `names`, and the first is not "color"."""
    if len(names) != 2:
        raise ValueError(f"{NO_EXPORT}, and there are {len(names)} of them, not two")
    if names[0].strip().lower() in ("color", "colour"):
        raise ValueError("its first column holds the colors, where the vertices belong")
