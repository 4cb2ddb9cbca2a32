"""The baselines of the `warc` benchmark: loops that only parse web archives and count the anchors.

Each function runs in a process of its own, and imports only the libraries that it times.
"""

from pathlib import Path


def count_in_warc(folder: str) -> dict[str, int]:
    """Return the number of `<a>` elements in the HTML pages of the WARC files in `folder`."""
    from fastwarc.warc import ArchiveIterator, WarcRecordType
    from selectolax.lexbor import LexborHTMLParser

    anchors = 0
    for path in sorted(Path(folder).glob("*.gz")):
        with path.open("rb") as file:
            for record in ArchiveIterator(file, WarcRecordType.response, auto_decode="all"):
                if record.http_content_type == "text/html":
                    anchors += len(LexborHTMLParser(record.reader.read()).css("a"))
    return {"anchors": anchors}


def count_in_wat(folder: str) -> dict[str, int]:
    """Return the number of `<a href>` links that the WAT files in `folder` list."""
    from fastwarc.warc import ArchiveIterator, WarcRecordType
    from msgspec import Struct, field, json

    class Link(Struct):
        path: str = ""
        url: str = ""

    class Html(Struct):
        links: list[Link] = field(name="Links", default_factory=list)

    class Reply(Struct):
        html: Html | None = field(name="HTML-Metadata", default=None)

    class Payload(Struct):
        reply: Reply | None = field(name="HTTP-Response-Metadata", default=None)

    class Envelope(Struct):
        payload: Payload = field(name="Payload-Metadata")

    class Summary(Struct):
        envelope: Envelope = field(name="Envelope")

    decoder, anchors = json.Decoder(Summary), 0
    for path in sorted(Path(folder).glob("*.gz")):
        with path.open("rb") as file:
            for record in ArchiveIterator(file, WarcRecordType.metadata, parse_http=False):
                reply = decoder.decode(record.reader.read()).envelope.payload.reply
                if reply and reply.html:
                    links = reply.html.links
                    anchors += len([link.url for link in links if link.path == "A@/href"])
    return {"anchors": anchors}
