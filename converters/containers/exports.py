"""Recognize files that `fastcolor-ooc export` wrote, so that they are not read as edges.

Users often save an exported coloring in the folder that holds their edge files.
"""

import re
from contextlib import closing

from fastcolor_ooc.converters.containers.files import Content, bare_name
from fastcolor_ooc.converters.containers.roles import partition_values, says_vertices
from fastcolor_ooc.converters.containers.streams import reading
from fastcolor_ooc.outputs.hive import HIVE_NULL

# Spark names its output files so. There may be thousands, so they are not opened to check.
_SHARD = re.compile(r"part-\d")
# The largest Parquet file in a compressed archive that is decompressed to reach its footer.
_SEEKABLE_BYTES = 1 << 24
_HEAD_BYTES = 64  # the longest header that we write takes 40
_SCHEMA_BYTES = 256  # at the start of a Parquet footer; five columns take about 100
_SOLUTION = re.compile(rb"s (col|clq) \d+\r?\n|b \d+\r?\nv ")

# The names of a table's columns, joined by commas.
_COLORS = re.compile(rb"vertex,(color(,side)?(,clique)?|change,old_color,new_color(,side)?)")
_WITH_IDS = re.compile(rb"id,vertex(,color)?(,side)?(,clique)?")
_ONE_CLASS = re.compile(rb"(id,)?vertex(,color|,side|,clique)*")  # in a folder `color=N`

# The schema as Thrift writes it. Importing pyarrow to read it would cost a run on text its memory.
_ROOT = re.compile(rb"\x18\x06schema\x15(.)", re.DOTALL)  # with twice the number of columns
_NAME = re.compile(rb"\x18([\x01-\x1f])(?=[a-z])")  # the length of the name that follows


def is_export(content: Content) -> bool:
    """Return whether `content` is a coloring, clique or vertex table that we exported.

    A table from `export --ids` does not count if its name marks it as a vertex file, because the
    exported edges need that table for their labels.
    """
    name = bare_name(content.file_name)
    color = partition_values(content.name).get("color", "")
    is_class = color.isdigit() or color == HIVE_NULL
    if not name.endswith((".csv", ".tsv", ".sol", ".parquet")):
        return False
    if _SHARD.match(name) and not is_class:
        return False
    with content.probe() as stream:
        head = stream.peek(_HEAD_BYTES)
    if _SOLUTION.match(head):
        return True
    columns = _column_names(content, head, is_class)
    if is_class:
        return bool(_ONE_CLASS.fullmatch(columns))
    is_vertex_file = says_vertices(bare_name("/".join(content.name.split("/")[-2:])))
    return bool(_COLORS.fullmatch(columns) or (_WITH_IDS.fullmatch(columns) and not is_vertex_file))


def _column_names(content: Content, head: bytes, is_class: bool) -> bytes:
    """Return the column names of a CSV, TSV or Parquet file, joined by commas.

    Return empty bytes if the names are not found or would be slow to reach. `head` is the start of
    the file, and `is_class` says that the file lies in a folder `color=N`.
    """
    size = content.size or 0
    if not head.startswith(b"PAR1") or content.codecs or size < 12:
        line, newline, _ = bytes(head).partition(b"\n")
        return line.removesuffix(b"\r").replace(b"\t", b",") if newline else b""
    if not content.plain and not is_class and size > _SEEKABLE_BYTES:
        return b""
    with reading(content.name), closing(content.open_seekable()) as file:
        file.seek(size - 8)
        file.seek(max(size - 8 - int.from_bytes(file.read(4), "little"), 0))
        footer = file.read(_SCHEMA_BYTES)
    if not (root := _ROOT.search(footer)):
        return b""
    count = ord(root[1]) // 2
    names = [footer[m.end() : m.end() + ord(m[1])] for m in _NAME.finditer(footer, root.end())]
    return b",".join(names[:count]) if len(names) >= count else b""
