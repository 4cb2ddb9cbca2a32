"""Knowing this tool's own exports, which people save beside their edges."""

import re
from contextlib import closing

from fastcolor_ooc.converters.containers.files import Content, bare_name
from fastcolor_ooc.converters.containers.streams import reading

_TEXT = re.compile(rb"vertex([,\t])color(\1side)?\r?\n|s (col|clq) \d+\r?\n|b \d+\r?\nv ")
# The schema as Thrift writes it. Importing pyarrow to read it would cost a run on text its memory.
_SCHEMA = re.compile(
    rb"\x18\x06schema\x15(\x04|(\x06)).{,12}\x18\x06vertex.{,24}\x18\x05color(?(2).{,24}\x18\x04side)",
    re.DOTALL,
)


def is_export(content: Content) -> bool:
    name = bare_name(content.file_name)
    if not name.endswith((".csv", ".tsv", ".sol", ".parquet")):
        return False
    with content.probe() as stream:
        head = stream.peek(64)
    if not head.startswith(b"PAR1") or not content.plain or (content.size or 0) < 12:
        return bool(_TEXT.match(head))
    with reading(content.name), closing(content.open_seekable()) as file:
        end = (content.size or 0) - 8
        file.seek(end)
        file.seek(max(end - int.from_bytes(file.read(4), "little"), 0))
        return bool(_SCHEMA.search(file.read(128)))
