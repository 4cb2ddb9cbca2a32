"""Which of these formats a text file has, if any."""

from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.formats.markup.gml import is_gml, open_gml
from fastcolor_ooc.converters.formats.markup.pajek import is_pajek, open_pajek
from fastcolor_ooc.converters.formats.markup.xml import open_xml, xml_format
from fastcolor_ooc.converters.text.decoding import Head


def is_markup(head: Head) -> bool:
    return bool(xml_format(head)) or is_gml(head) or is_pajek(head)


def open_markup(head: Head, given: str | None) -> Reader | None:
    """`given` is the user's `--format`."""
    format = given or xml_format(head)
    if format in ("graphml", "gexf"):
        return open_xml(head, format)
    if format == "gml" or (not format and is_gml(head)):
        return open_gml(head)
    if format == "pajek" or (not format and is_pajek(head)):
        return open_pajek(head)
    return None
