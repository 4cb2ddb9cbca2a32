"""Records as crawlers write them."""

import gzip
import json
import pickle
import zlib

import pytest

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.inputs import open_source
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.urls.step import apply_level
from tests.converters.reading import Graph, values

SITE = "http://site.example/"
HTML = "Content-Type: text/html"


def record(kind, url, block, content_type="application/http; msgtype=response", length=None):
    return record_head(kind, url, length or len(block), content_type) + block + b"\r\n\r\n"


def record_head(kind, url, length, content_type="application/http; msgtype=response"):
    fields = f"WARC-Type: {kind}\r\nWARC-Target-URI: {url}\r\nContent-Type: {content_type}\r\n"
    return f"WARC/1.1\r\n{fields}Content-Length: {length}\r\n\r\n".encode()


def reply(body, *headers, status="HTTP/1.1 200 OK"):
    head = "".join(f"{line}\r\n" for line in (status, *(headers or [HTML]), ""))
    return head.encode() + (body.encode() if isinstance(body, str) else body)


def response(body, *headers, url=SITE, status="HTTP/1.1 200 OK"):
    return record("response", url, reply(body, *headers, status=status))


def summary(reply, url=SITE, kind="response", fields=()):
    """A record of a WAT file."""
    envelope = {
        "Payload-Metadata": {"HTTP-Response-Metadata": reply},
        "WARC-Header-Metadata": {"WARC-Type": kind, "WARC-Target-URI": url, **dict(fields)},
    }
    block = json.dumps({"Container": {"Compressed": True}, "Envelope": envelope}).encode()
    return record("metadata", url, block, "application/json")


def chunked(data, size=7):
    pieces = [data[start : start + size] for start in range(0, len(data), size)] + [b""]
    return b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in pieces)


def members(records):
    return [gzip.compress(record, mtime=0) for record in records]


def chain(count):
    """Pages 0, 1, and so on, each with a link to the next."""
    return [response(f'<a href="{SITE}{n + 1}">', url=f"{SITE}{n}") for n in range(count)]


def demanding_archive():
    """A video and a page of 1 GiB, and the records that take the parsers the most memory."""
    mebibyte = b"<a href=/start>".ljust(1 << 20)
    packer = zlib.compressobj(wbits=-15)
    gibibyte = (packer.compress(mebibyte) + packer.flush(zlib.Z_FULL_FLUSH)) * 1024
    video = reply("", "Content-Type: video/mp4")
    pages = [
        response(gibibyte, HTML, "Content-Encoding: deflate"),
        response("<p>" + "".join(f"<b id={n}>" for n in range(2000)) + "<p>x" * 2900),
        response("<a " + " ".join(map(chr, range(0x10000, 0x110000)))),
        response("<a href=#>" * 10_000, url=SITE + "x" * 50_000),
        summary({"Headers": {f"{n:x}": [] for n in range(80_000)}, "HTML-Metadata": {}}),
        summary({"Response-Message": {"Status": "200"}, "Headers": {"Content-Type": "text/html"}}),
    ]
    start, filler, end = members(
        [record_head("response", SITE, len(video) + (1 << 30)) + video, mebibyte, b"\r\n\r\n"]
    )
    return start + filler * 1024 + end + gzip.compress(b"".join(pages), 1)


def read_links(*paths, **options):
    """As `read`, but after the step that resolves the links."""
    source, tally, arcs = open_source(list(map(str, paths)), ReadOptions(**options)), Tally(), []
    for part in apply_level(source, source.edge_parts(1 << 20, True, None)):
        for batch in pickle.loads(pickle.dumps(part)).batches(tally):
            arcs += zip(*map(values, batch), strict=True)
    source.check(tally)
    return Graph(arcs, [], tally, source)


def refusal(*paths, **options):
    with pytest.raises(InputError) as caught:
        read_links(*paths, **options)
    return str(caught.value)
