"""Generated links, and the graph that the library alone makes of them."""

import random
from collections import Counter

import zarr

from fastcolor_ooc.converters.urls import domains, standard
from tests.oracles import read_matrix

STARTS = [
    "http://",
    "https://",
    "http://",
    "HtTpS://",
    "//",
    "/",
    "/",
    "",
    "../",
    "./",
    "?",
    "#",
    " ",
]
ODD_STARTS = ["http:", "https:/", "http:///", "ftp://", "httpss://", "h:", "\\\\", "ht\ttp://"]
HOSTS = ["a.example", "www.a.example", "www.A.example", "b.co.uk", "a.example.", "x-1.b.example"]
ODD_HOSTS = ["10.0.0.1", "1.2", "a.0x1", "a.1.", "[::1]", "é.example", "xn--a.example", "u:p@a.b"]
ODD_HOSTS += ["xn--9ca.example", "a..b", ".", "..", "a", "", "a%2eb", "a_b.example", "b.co.uz"]
ODD_HOSTS += ["a" * length + ".example" for length in (23, 24, 25, 300)]
PORTS = [":80", ":443", ":8080", ":", ":0", ":080", ":65535", ":65536", ":8x"]
PIECES = [
    *"////..??##!aZ09",
    "/../",
    "/./",
    "%2e",
    "%2E",
    "%2f",
    "%41",
    "%c3",
    "%",
    "%4",
    "é",
    "😀",
]
PIECES += ["a" * 15, "long-name_of/a+page,1.html", "b" * 31]  # to cross the steps of a scan
ASCII = list(map(chr, range(128)))


def dirty_links(pages, seed):
    """Sources and targets. Each source has a few rows."""
    rng = random.Random(seed)

    def pick(usual, odd):
        return rng.choice(odd if rng.random() < 0.1 else usual)

    def url(starts):
        head = pick(starts, ODD_STARTS)
        if head.endswith("//") or rng.random() < 0.3:
            head += pick(HOSTS, ODD_HOSTS) + pick([""], PORTS) + pick(["/"], [""])
        return head + "".join(pick(PIECES, ASCII) for _ in range(rng.randrange(7)))

    mostly_absolute = STARTS[:4] * 7 + STARTS
    sources = [page for _ in range(pages) for page in [url(mostly_absolute)] * rng.randint(1, 9)]
    return sources, [url(STARTS) for _ in sources]


def label(url, source, level):
    page = standard.page(url, source)
    if level == "page":
        return page
    return standard.host(page) if level == "host" else domains.domain(standard.host(page))


def expected_graph(sources, targets, level):
    """The vertices, the edges, and the counts that `convert` reports."""
    vertices, edges, counts = set(), set(), Counter()
    for source, target in zip(sources, targets, strict=True):
        u = label(source, "", level)
        v = u if target == source else label(target, source, level)
        counts["dropped_links"] += not (u and v)
        counts["self_loops"] += target == source or (u == v != "")
        if u:
            vertices |= {u, v or u}
        if u and v and u != v:
            counts["duplicates"] += frozenset((u, v)) in edges
            edges.add(frozenset((u, v)))
    return vertices, edges, counts


def stored_graph(store):
    """The labels of the vertices, and the edges between them."""
    group = zarr.open_group(store, mode="r")
    offsets, data = group["labels/offsets"][:], group["labels/data"][:].tobytes()
    labels = [data[offsets[i] : offsets[i + 1]].decode() for i in range(len(offsets) - 1)]
    pairs = zip(*read_matrix(store).nonzero(), strict=True)
    return set(labels), {frozenset((labels[u], labels[v])) for u, v in pairs}


def crawl_text(graph):
    """The edges of a graph as links between the hosts `n000.example` and so on, with some dirt."""
    rows = (
        f"HTTP://www.N{u:03}.example/a\t{target}\n"
        for u, v in graph.edges
        for target in (f"//n{v:03}.example/#top", "../b", "mailto:a@b.example")
    )
    return "".join(rows)
