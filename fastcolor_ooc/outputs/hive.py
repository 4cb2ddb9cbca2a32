"""The layout of a Hive-partitioned export: `color=N/part-0.parquet` per color, and `_SUCCESS`.

Only a folder that we wrote may be replaced. `_SUCCESS` cannot show that, because it must be empty,
or Polars would take it for data. So each Parquet file has `CLASS_MARK` in its footer.
"""

import re

from fastcolor_ooc.files import Location
from fastcolor_ooc.outputs.folder import FolderKind

CLASS_MARK = b"fastcolor_ooc.class"
SUCCESS = "_SUCCESS"
NULL_COLOR = -1  # stands for a null in the colors that are read back from an export
HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"  # Hive's name for a null, which its readers know
_PART = "part-0.parquet"
_CLASS = re.compile(rf"color=(?:([0-9]{{1,10}})|{HIVE_NULL})")
_TAIL_BYTES = 4096  # searched for the mark, which stands near the end of the footer


def part_file(folder: Location, color: int | None) -> Location:
    return folder / f"color={HIVE_NULL if color is None else color}/{_PART}"


def class_folders(folder: Location) -> list[tuple[int, Location]]:
    """Return `(color, subfolder)` for each color in `folder`, with `NULL_COLOR` for no color."""
    named = ((_CLASS.fullmatch(child.name), child) for child in folder.children())
    return [(int(match[1] or NULL_COLOR), child) for match, child in named if match]


def _our_classes(folder: Location) -> list[Location]:
    return [child for _, child in class_folders(folder) if _is_ours(child)]


def _is_ours(place: Location) -> bool:
    if not place.is_folder() or [child.name for child in place.children()] != [_PART]:
        return False
    file_info = (place / _PART).file_info()
    return bool(
        file_info and CLASS_MARK in (place / _PART).read(max(0, file_info.size - _TAIL_BYTES))
    )


HIVE = FolderKind(
    SUCCESS, _our_classes, ", and the old one to --previous if its colors should stay"
)
