"""Read SciPy's sparse matrices. CSR, CSC, COO and BSR are read in slices, without a copy."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.files import InMemory
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.matrices.sparse import Entries, MatrixReader, small_blocks
from fastcolor_ooc.converters.source.validate import BATCH_EDGES


def open_matrix(content: InMemory) -> Reader:
    """Return a reader that gives an edge for each entry of the sparse matrix in `content`."""
    matrix = content.value
    if len(matrix.shape) != 2:
        raise InputError(f"{content.name} has the shape {matrix.shape}; give an adjacency matrix")
    return _HeldMatrix(
        content=content,
        summary="SciPy sparse matrix",
        layout=matrix.format,
        shape=[int(size) for size in matrix.shape],
        matrix=matrix,
    )


@dataclass(kw_only=True)
class _HeldMatrix(MatrixReader):
    matrix: Any

    def entries(self, stream: Stream) -> Entries:
        matrix = self.matrix
        if self.layout in ("csr", "csc"):
            return self.expand(iter([matrix.indptr]), iter([matrix.indices[: matrix.indptr[-1]]]))
        if self.layout == "bsr":
            return _block_entries(matrix)
        matrix = matrix.tocoo(copy=False)
        return zip(small_blocks([matrix.row]), small_blocks([matrix.col]), strict=True)


def _block_entries(matrix: Any) -> Entries:
    """Yield arrays of the rows and the columns of a BSR matrix's nonzero entries.

    BSR pads its blocks with zeros, so in this format a stored zero is not an edge.
    """
    (height, width), indptr = matrix.blocksize, matrix.indptr
    blocks, step = matrix.data[: indptr[-1]], max(1, BATCH_EDGES // (height * width))
    for start in range(0, len(blocks), step):
        block, row, column = np.nonzero(blocks[start : start + step])
        block = (start + block).astype(indptr.dtype)  # or the whole of indptr would be converted
        block_row = indptr.searchsorted(block, side="right") - 1
        block_column = matrix.indices[block].astype(np.int64)
        yield height * block_row + row, width * block_column + column
