"""Read the footer (the metadata) of a Parquet file, and sample the file's columns.

A Parquet file is divided into *row groups*. A *leaf* is one stored column, which may lie inside a
list or struct.
"""

import io
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from fastcolor_ooc.base.budget import ARROW_LIBRARY, READER_BYTES
from fastcolor_ooc.base.budget.sort import require_reader
from fastcolor_ooc.base.errors import ResourceError
from fastcolor_ooc.converters.containers.files import Content
from fastcolor_ooc.converters.containers.streams import damaged
from fastcolor_ooc.converters.formats.parquet.headers import Needs, column_needs
from fastcolor_ooc.converters.source.arrow_labels import POOL
from fastcolor_ooc.converters.source.arrow_lists import Leaf, find_leaves
from fastcolor_ooc.converters.tables.arrow_columns import SAMPLE_ROWS

READ_BYTES = 1 << 20  # pyarrow's buffer for a column; without one it reads a whole column chunk
_PLACES = 4  # row groups in a sample: several, since the start of a file may be untypical


def read_metadata(file: Any) -> Any:
    """Return pyarrow's metadata for the Parquet `file`, with the embedded Arrow schema hidden.

    With that schema, pyarrow would copy a categorical column's whole dictionary into every batch.
    """
    end = file.seek(0, io.SEEK_END) - 8
    file.seek(max(end, 0))
    size = int.from_bytes((tail := file.read(8))[:4], "little")
    if tail[4:] != b"PAR1" or size > end:
        raise EOFError
    file.seek(end - size)
    footer = file.read(size).replace(b"\x18\x0cARROW:schema", b"\x18\x0carrow:schema")
    parquet = pq.ParquetReader(POOL)
    parquet.open(pa.BufferReader(b"PAR1" + footer + tail))
    return parquet.metadata


def open_file(file: Any, metadata: Any) -> Any:
    """Return a pyarrow reader of `file` that buffers little and verifies page checksums."""
    parquet = pq.ParquetReader(POOL)
    parquet.open(
        file,
        metadata=metadata,
        buffer_size=READ_BYTES,
        pre_buffer=False,
        page_checksum_verification=True,
    )
    return parquet


def _with_uuids(field: Any, marks: Iterator[bool]) -> Any:
    """Return `field` with its UUID leaves typed as UUIDs, which pyarrow sees as plain 16 bytes.

    `marks` yields, for each leaf in order, whether it holds UUIDs.
    """
    kind = field.type
    children = [_with_uuids(kind.field(at), marks) for at in range(kind.num_fields)]
    if pa.types.is_struct(kind):
        return field.with_type(pa.struct(children))
    if children:
        return field.with_type(pa.list_(children[0]))
    return field.with_type(pa.uuid()) if next(marks) else field


class Footer:
    """The metadata of one Parquet file. It can be used only while `file` is open."""

    def __init__(self, content: Content, file: Any) -> None:
        self.content, self.file = content, file
        self.metadata = read_metadata(file)
        self.groups = [self.metadata.row_group(at) for at in range(self.metadata.num_row_groups)]
        self.memory = ARROW_LIBRARY + 16 * self.metadata.serialized_size

    @cached_property
    def schema(self) -> Any:
        schema = self.metadata.schema.to_arrow_schema()
        if len(find_leaves(schema)) != self.metadata.num_columns:
            raise damaged(self.content.name, "its two schemas differ")
        uuids = [column.logical_type.type == "UUID" for column in self.metadata.schema]
        if not any(uuids):
            return schema
        marks = iter(uuids)
        return pa.schema([_with_uuids(field, marks) for field in schema])

    def needs(self, leaf: int) -> Needs:
        """Return the memory needed to decode the column whose number is `leaf`."""
        return column_needs(
            self.file, [group.column(leaf) for group in self.groups if group.num_rows]
        )

    def require(self, more: int) -> None:
        """Raise an error unless the budget has room for this footer and `more` bytes."""
        if self.content.budget:
            held = READER_BYTES + self.content.memory + self.memory
            require_reader(self.content.budget, held + more)

    def sample(self, leaf: Leaf) -> list[Any]:
        """Return the first values of `leaf` in a few row groups from all over the file."""
        needed = self.needs(leaf.number).by_pyarrow
        try:
            self.require(needed)
        except ResourceError:
            self.require(2 * needed)  # so that the error names a budget for both columns of an edge
            raise
        rows = SAMPLE_ROWS * max(_PLACES // (len(self._sampled) or 1), 1)
        parquet = open_file(self.file, self.metadata)
        heads = (
            parquet.iter_batches(rows, [at], [leaf.number], use_threads=False)
            for at in self._sampled
        )
        return [batch.column(0) for batches in heads for batch in islice(batches, 1)]

    @cached_property
    def _sampled(self) -> list[int]:
        filled = [at for at, group in enumerate(self.groups) if group.num_rows]
        if not filled or self.metadata.num_rows <= _PLACES * SAMPLE_ROWS:
            return filled
        # A large dictionary is decoded anew for each group.
        chunks = map(self.groups[filled[0]].column, range(self.metadata.num_columns))
        spans = (
            c.data_page_offset - c.dictionary_page_offset
            for c in chunks
            if c.dictionary_page_offset
        )
        places = 1 if max(spans, default=0) > 4 * READ_BYTES else _PLACES
        return filled[:: -(-len(filled) // places)]
