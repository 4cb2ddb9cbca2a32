"""Delta, Iceberg and Hudi tables are refused: only their logs say which of their files count."""

from collections.abc import Iterable

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.files import Location

_LOGS = {"_delta_log": "a Delta", ".hoodie": "a Hudi"}
_ICEBERG = (".metadata.json", ".metadata.json.gz")
_SCANS = {"a Delta": "delta_scan", "an Iceberg": "iceberg_scan"}


def refuse_versioned(folder: str, names: Iterable[str]) -> None:
    """Raise if these names of files and folders, found in `folder`, show such a table."""
    for name in names:
        if kind := "an Iceberg" if name.endswith(_ICEBERG) else _LOGS.get(name):
            table = folder.removesuffix("/metadata")
            quoted = table.replace("'", "''")
            how = (
                f"DuckDB's COPY (FROM {_SCANS[kind]}('{quoted}')) TO 'edges.parquet'"
                if kind in _SCANS
                else "Spark"
            )
            raise InputError(
                f"{table} holds {kind} table, whose files include old versions and deleted rows;"
                f" write its current version to a new Parquet file, as with {how}, and name that"
            )


def refuse_parts_of_versioned(folders: Iterable[Location]) -> None:
    """Raise if one of these folders holds data of such a table. A glob may have led there."""
    roots: dict[str, Location] = {}
    for folder in folders:
        while "=" in folder.name:
            folder = folder.parent
        roots[str(folder)] = folder
    for root in roots.values():
        with reading(str(root)):
            refuse_versioned(str(root), [name for name in _LOGS if (root / name).is_folder()])
            if root.name == "data" and (metadata := root.parent / "metadata").is_folder():
                refuse_versioned(str(metadata), [child.name for child in metadata.children()])
