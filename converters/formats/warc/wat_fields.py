"""Define msgspec structs for the fields of a WAT record's JSON that are needed to find links.

Any field may be absent from the JSON, so each has a default.
"""

from msgspec import Struct, field

ANCHOR, AREA = LINK_PATHS = "A@/href", "AREA@/href"
Fields = dict[str, str | list[str]]  # of a WARC or HTTP header; a list if a field is repeated


class Link(Struct, gc=False):
    path: str = ""  # the tag and attribute that hold the URL
    url: str = ""


class Meta(Struct, gc=False):
    http_equiv: str = field(name="http-equiv", default="")
    content: str = ""


class HtmlHead(Struct, gc=False, rename="pascal"):
    base: str | None = None
    metas: list[Meta] = field(default_factory=list)


class Html(Struct, gc=False, rename="pascal"):
    head: HtmlHead = field(default_factory=HtmlHead)
    links: list[Link] = field(default_factory=list)


class Message(Struct, gc=False, rename="pascal"):
    status: str | int = ""


class Reply(Struct, gc=False):
    message: Message = field(name="Response-Message", default_factory=Message)
    headers: Fields = field(name="Headers", default_factory=dict)
    html: Html = field(name="HTML-Metadata", default_factory=Html)


class Payload(Struct, gc=False):
    reply: Reply | None = field(name="HTTP-Response-Metadata", default=None)


class Envelope(Struct, gc=False):
    fields: Fields = field(name="WARC-Header-Metadata", default_factory=dict)
    payload: Payload = field(name="Payload-Metadata", default_factory=Payload)


class Summary(Struct, gc=False, rename="pascal"):
    envelope: Envelope = field(default_factory=Envelope)
