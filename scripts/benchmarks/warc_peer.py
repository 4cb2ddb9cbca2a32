"""Find the links of WARC files with other libraries than the package's, and compare with a store.

    python scripts/benchmarks/warc_peer.py crawl/ pages.zarr

The store must come from `convert --urls page`. This script applies the documented rules for web
archives with warcio, selectolax and ada-url, and holds the whole graph in memory. It cannot read on
after a damaged record. The exit status is 1 if the two graphs differ.
"""

import argparse
import codecs
import json
import re
import string
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import quote
from xml.etree import ElementTree

import numpy as np
import webencodings
from ada_url import join_url
from selectolax.lexbor import LexborHTMLParser
from warcio.archiveiterator import ArchiveIterator

from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader

Edges = set[frozenset[str]]
Tag = tuple[str, dict[str, Any]]  # a name, and the attributes

UNRESERVED = string.ascii_letters + string.digits + "-._~"
XHTML = "application/xhtml+xml"


def page_label(url: str, base: str) -> str | None:
    """Return the label of the page that a link leads to, or None if it leads to no page."""
    try:
        whole, _, fragment = join_url(base, url).partition("#")
    except ValueError:
        return None
    if not whole.startswith(("http://", "https://")):
        return None
    if re.match(r"!|/.", fragment):  # the route of a single-page application
        whole += f"#{fragment}"
    return re.sub(r"%[0-9a-fA-F]{2}", respell, re.sub(r"^(\w+://)[^/@]*@", r"\1", whole))


def respell(escape: re.Match[str]) -> str:
    """Return the normal form of a percent escape: decoded if that is safe, or else uppercase."""
    character = chr(int(escape[0][1:], 16))
    return character if character in UNRESERVED else escape[0].upper()


def decode(body: bytes, content_type: str) -> tuple[str, codecs.CodecInfo]:
    """Return the text of a page, and its charset."""
    meta = re.search(rb"<meta[^>]*charset=[\"']?([\w-]+)", body[:4096], re.IGNORECASE)
    header = re.search(r"charset=\"?([\w-]+)", content_type)
    stated = header[1] if header else meta[1].decode() if meta else "utf-8"
    text, encoding = webencodings.decode(body, webencodings.lookup(stated) or "utf-8")
    return text, encoding.codec_info


def find_tags(text: str, content_type: str) -> list[Tag]:
    if content_type.startswith(XHTML):
        with suppress(ElementTree.ParseError):
            elements = ElementTree.fromstring(text).iter()
            return [(element.tag.rpartition("}")[2], element.attrib) for element in elements]
    nodes = LexborHTMLParser(text).css("a, area, base, meta")
    return [(node.tag, node.attributes) for node in nodes]


def with_encoded_query(url: str, charset: codecs.CodecInfo) -> str:
    start, mark, fragment = url.partition("#")
    path, question, query = start.partition("?")
    if not query.isascii() and not charset.name.startswith("utf"):
        query = quote(charset.encode(query, "replace")[0], safe=string.punctuation)
    return path + question + query + mark + fragment


def page_links(url: str, body: bytes, content_type: str) -> list[str | None]:
    text, charset = decode(body, content_type)
    links, bases = [], []
    for name, attributes in find_tags(text, content_type):
        if name in ("a", "area", "base") and "href" in attributes:
            (bases if name == "base" else links).append(attributes["href"] or "")
        elif name == "meta" and (attributes.get("http-equiv") or "").lower() == "refresh":
            content = attributes.get("content") or ""
            links += re.findall(r"(?i)^[\d. ]+[;,] *(?:url *= *)?[\"']?([^\"']+)", content)
    base = (bases and page_label(bases[0], url)) or url
    return [page_label(with_encoded_query(link, charset), base) for link in set(links)]


def record_links(record: Any, url: str) -> list[str | None] | None:
    """Return the labels that a record links to, or None if it is not a page or a redirect."""
    if record.rec_type == "resource":
        status, types = "200", [record.content_type]
    elif record.rec_type in ("response", "revisit") and (reply := record.http_headers):
        status = reply.get_statuscode()
        types = [value for name, value in reply.headers if name.lower() == "content-type"]
        if status.startswith("3") and reply["Location"]:
            return [page_label(reply["Location"], url)]
    else:
        return None
    stated = types[-1] if types else record.rec_headers["WARC-Identified-Payload-Type"]
    content_type = (stated or "").lower()
    is_page = status.startswith("2") and content_type.startswith(("text/html", XHTML))
    if record.rec_type == "revisit" or not is_page:
        return None
    return page_links(url, record.content_stream().read(), content_type)


def records(archives: list[Path]) -> Iterator[Any]:
    for archive in archives:
        with archive.open("rb") as file:
            yield from ArchiveIterator(file)


def crawled_graph(archives: list[Path]) -> tuple[set[str], Edges]:
    vertices: set[str] = set()
    edges: Edges = set()
    for record in records(archives):
        url = record.rec_headers.get_header("WARC-Target-URI", "")
        if (source := page_label(url, "about:blank")) is None:
            continue
        if (links := record_links(record, url)) is not None:
            targets = {link for link in links if link and link != source}
            vertices |= {source, *targets}
            edges |= {frozenset((source, target)) for target in targets}
    return vertices, edges


def stored_graph(folder: Path) -> tuple[set[str], Edges]:
    store = Store.open(locate(folder))
    labels = [label for batch in LabelReader.open(store).batches() for label in batch.tolist()]
    rows = np.split(store.indices.read(), store.indptr.read()[1:-1])
    edges = {frozenset((labels[u], labels[v])) for u, row in enumerate(rows) for v in row.tolist()}
    return set(labels), edges


def main() -> None:
    parser = argparse.ArgumentParser("warc_peer", description=__doc__)
    parser.add_argument("crawl", type=Path, help="a WARC file, or a folder of .warc.gz files")
    parser.add_argument("store", type=Path)
    options = parser.parse_args()
    archives = [options.crawl] if options.crawl.is_file() else [*options.crawl.glob("*.warc.gz")]
    found, stored = crawled_graph(archives), stored_graph(options.store)
    print(json.dumps({"vertices": len(found[0]), "edges": len(found[1])}))
    differences = [*(found[0] ^ stored[0]), *map(sorted, found[1] ^ stored[1])]
    if differences:
        sys.exit(f"{len(differences):,} vertices and edges differ, such as {differences[0]}")


if __name__ == "__main__":
    main()
