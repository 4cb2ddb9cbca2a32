"""Recognize sparse matrices that other software, such as anndata, saved as Zarr 2 or 3 groups."""

import json
from typing import Any, NamedTuple

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.arrays import KEY, METADATA, metadata_file

GROUP_FILES = (METADATA, ".zgroup")  # one of them marks a folder as Zarr's


class Matrix(NamedTuple):
    version: int  # of Zarr
    layout: str  # "csr" or "csc"
    shape: Any  # as the group gives it


def describe_matrix(group: Location) -> Matrix:
    """Return the Zarr version, layout and shape of the sparse matrix in `group`.

    Raise `InputError` if the group is one of our own stores, or is not a sparse matrix.
    """
    version, attributes = _attributes(group)
    if KEY in attributes:
        raise InputError(f"{group} is a store; give it as an input, not as a vertex file")
    kind = attributes.get("encoding-type")
    if kind in ("csr_matrix", "csc_matrix"):
        return Matrix(version, kind[:3], attributes.get("shape"))
    graphs = (group / "obsp").children() if (group / "obsp").is_folder() else []
    such = " or ".join(str(graph) for graph in graphs if graph.is_folder())
    raise InputError(
        f"{group} is Zarr data, but no sparse matrix; name the csr_matrix group that holds the"
        " graph" + f", such as {such}" * bool(such)
    )


def _attributes(group: Location) -> tuple[int, dict[str, Any]]:
    version = 3 if metadata_file(group).exists() else 2
    try:
        if version == 3:
            return 3, dict(json.loads(metadata_file(group).read()).get("attributes", {}))
        return 2, dict(json.loads((group / ".zattrs").read()))
    except FileNotFoundError:
        return version, {}
    except (ValueError, TypeError, AttributeError):
        raise InputError(f"{group} has damaged attributes; copy it again") from None
