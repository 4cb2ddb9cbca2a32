"""Read a `csr_matrix` or `csc_matrix` group of Zarr 2 or 3, without loading whole shards."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcolor_ooc.base.budget import ZARR_LIBRARY
from fastcolor_ooc.base.budget.run import foreign_read_bytes
from fastcolor_ooc.base.errors import FastColorError
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream, damaged
from fastcolor_ooc.converters.containers.zarr_groups import ZarrGroup
from fastcolor_ooc.converters.formats.matrices.sparse import Blocks, Entries, MatrixReader
from fastcolor_ooc.converters.source.validate import BATCH_EDGES
from fastcolor_ooc.store.foreign import open_array


def open_zarr_group(group: ZarrGroup) -> Reader:
    version, layout, shape = group.matrix
    chunk_bytes = sum(array.chunks[0] * array.dtype.itemsize for array in _arrays(group))
    return _GroupReader(
        content=group,
        summary=f"Zarr {version} sparse matrix",
        layout=layout,
        shape=shape,
        memory=ZARR_LIBRARY + foreign_read_bytes(chunk_bytes),
    )


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    try:
        yield
    except (FastColorError, PermissionError, MemoryError):
        raise
    except Exception as error:  # each codec has errors of its own
        raise damaged(name, f"zarr cannot read it: {str(error)[:200]!r}") from None


def _arrays(group: ZarrGroup) -> list[Any]:
    with _decoding(group.name):
        names = ("indptr", "indices")
        arrays = [open_array(group.location / name, group.matrix.version) for name in names]
    if any(array.ndim != 1 or array.dtype.kind not in "iu" for array in arrays):
        raise damaged(group.name, "its indptr and indices are not lists of integers")
    return arrays


@dataclass(kw_only=True)
class _GroupReader(MatrixReader):
    content: ZarrGroup

    def open(self) -> Stream:
        return Stream.of(self.content.name, ())

    def entries(self, stream: Stream) -> Entries:
        for rows, columns in self.expand(*map(self._blocks, _arrays(self.content))):
            # zarr reads a missing chunk as zeros, which then repeat within a row.
            major, minor = (rows, columns) if self.layout == "csr" else (columns, rows)
            if not np.diff(major)[(minor[1:] | minor[:-1]) == 0].all():
                raise damaged(self.content.name, "a chunk of its indices seems to be missing")
            yield rows, columns

    def _blocks(self, array: Any) -> Blocks:
        chunk = max(array.chunks[0], 1)
        step = chunk * max(1, min(BATCH_EDGES // chunk, 64))
        for start in range(0, array.shape[0], step):
            with _decoding(self.content.name):
                block = np.asarray(array[start : start + step])
            yield block
