"""Treat a Zarr group that other software wrote, holding a sparse matrix, as one input."""

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import Content, File
from fastcolor_ooc.converters.containers.folders import walk
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.files import Location
from fastcolor_ooc.store.groups import GROUP_FILES, describe_matrix


def is_zarr_group(folder: Location) -> bool:
    return any((folder / name).exists() for name in GROUP_FILES)


class ZarrGroup(Content):
    """A sparse matrix in a Zarr group, which is read through zarr and not as a stream.

    `files` lists the files of its arrays, only so that a change to the input can be detected.
    """

    def __init__(self, location: Location, most: int | None) -> None:
        self.location = location
        self.matrix = describe_matrix(location)
        self.files = [
            file
            for array in ("indptr", "indices")
            for file in walk(location / array, most).files.values()
            if isinstance(file, File)
        ]
        super().__init__(str(location), location.name, sum(f.file_info.size for f in self.files))

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"files": []}  # a worker does not need the list

    def _stored(self, start: int) -> Stream:
        raise InputError(f"{self.name} is a Zarr group; give it as edges, not as a vertex file")
