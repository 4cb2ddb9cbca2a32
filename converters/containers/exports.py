"""Knowing this tool's own exports, which people save beside their edges."""

import re
from contextlib import closing

from fastcolor_ooc.converters.containers.files import Content, bare_name
from fastcolor_ooc.converters.containers.roles import partition_values
from fastcolor_ooc.converters.containers.streams import reading

_SHARD = re.compile(r"part-\d")  # Spark's, and too many to open for nothing
_SEEKABLE_BYTES = 1 << 24  # of a compressed member, whose footer is worth inflating it for
_TEXT = re.compile(rb"vertex([,\t])color(\1side)?\r?\n|s (col|clq) \d+\r?\n|b \d+\r?\nv ")
# The schema as Thrift writes it. Importing pyarrow to read it would cost a run on text its memory.
_SCHEMA = re.compile(
    rb"\x18\x06schema\x15(\x04|(\x06)).{,12}\x18\x06vertex.{,24}\x18\x05color(?(2).{,24}\x18\x04side)",
    re.DOTALL,
)
# In a folder `color=N`, the color need not be a column.
_CLASS_TEXT = re.compile(rb"vertex([,\t](color|side))*\r?\n")
_CLASS_SCHEMA = re.compile(rb"\x18\x06schema\x15[\x02\x04\x06].{,12}\x18\x06vertex", re.DOTALL)


def is_export(content: Content) -> bool:
    name = bare_name(content.file_name)
    is_class = partition_values(content.name).get("color", "").isdigit()
    if not name.endswith((".csv", ".tsv", ".sol", ".parquet")):
        return False
    if _SHARD.match(name) and not is_class:
        return False
    with content.probe() as stream:
        head = stream.peek(64)
    if not head.startswith(b"PAR1") or content.codecs or (content.size or 0) < 12:
        return bool(_TEXT.match(head) or (is_class and _CLASS_TEXT.match(head)))
    if not content.plain and not is_class and (content.size or 0) > _SEEKABLE_BYTES:
        return False
    with reading(content.name), closing(content.open_seekable()) as file:
        end = (content.size or 0) - 8
        file.seek(end)
        file.seek(max(end - int.from_bytes(file.read(4), "little"), 0))
        return bool((_CLASS_SCHEMA if is_class else _SCHEMA).search(file.read(128)))
