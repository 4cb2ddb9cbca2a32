"""Seeded tables of links, as crawlers and warehouses write them, each with its graph."""

import csv
import gzip
import io
import json
import random
import string

import pyarrow as pa

from tests.converters import writers


def word(number):
    return "".join(random.Random(number).choices(string.ascii_lowercase, k=7)).title()


LABELS = {
    "numbers": int,
    "large numbers": lambda v: 7919 * v + 100_000,
    "urls": lambda v: f"https://site{v % 3}.example/p/{v}",
    "hosts": lambda v: f"{word(v).lower()}.example",
    "serials": "page_{}".format,
    "words": word,
}
# Columns that are no end, from a generator, the row's number and its source's.
EXTRAS = {
    "fetched": lambda rng, row, u: f"2026-11-{row % 28 + 1:02} 02:00:00",
    "day": lambda rng, row, u: 20261101 + row % 3,
    "seen": lambda rng, row, u: 1790000000 + 7 * row,
    "job": lambda rng, row, u: "nightly",
    "batch": lambda rng, row, u: 3,
    "key": lambda rng, row, u: 1000 + row,
    "id": lambda rng, row, u: row,
    "status": lambda rng, row, u: rng.choice([200, 200, 301, 404]),
    "depth": lambda rng, row, u: u % 5,
    "weight": lambda rng, row, u: rng.randint(1, 9),
    "hits": lambda rng, row, u: rng.randint(1, 60),
    "bytes": lambda rng, row, u: rng.randint(500, 90_000),
    "rank": lambda rng, row, u: round(rng.random(), 3),
    "follow": lambda rng, row, u: rng.choice(["true", "false"]),
    "rel": lambda rng, row, u: rng.choice(["", "", "", "nofollow"]),
    "language": lambda rng, row, u: rng.choice(["en", "de", "fr"]),
    "anchor": lambda rng, row, u: rng.choice(["Home", 'The "big" sale, today', "Read\nmore"]),
    "title": lambda rng, row, u: f"All about {word(-u - 1)}",
    "image": lambda rng, row, u: f"https://cdn.example/{u}.png",
}
ODD_URLS = [
    "https://news.example/0,1518,77,00.html",
    "https://faq.example/a #top",
    "https://out.example/?to=a,https://b.example/",
    "https://shop.example/a|b;c=1|/d",
    "https://plone.example/@@/view",
]
ENDS = [
    ("src", "dst"),
    ("from_url", "to_url"),
    ("page", "link"),
    ("url", "outlink"),
    ("_c0", "_c1"),
    ("left", "right"),
    ("seen_on", "leads_to"),
]


def _edges(rng):
    size = rng.choice([12, 40, 40, 300, 5000])
    count = rng.randint(20, 300)
    shape = rng.choice(["random"] * 4 + ["crawl"] * 3 + ["tree", "star", "path", "two sides"])
    if shape == "crawl":
        edges = [(row // 8, int(size * rng.random() ** 3)) for row in range(count)]
    elif shape == "tree":
        edges = [(rng.randrange(v), v) for v in range(1, count)]
    elif shape == "star":
        edges = [(0, v) for v in range(1, count)]
    elif shape == "path":
        edges = [(v, v + 1) for v in range(count)]
    else:
        offset = size if shape == "two sides" else 0
        edges = [(rng.randrange(size), offset + rng.randrange(size)) for _ in range(count)]
    edges = [(u, v) for u, v in dict.fromkeys(edges) if u != v]
    return sorted(edges) if rng.random() < 0.5 else edges


def text_of(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


def _spelled(label, edges, rng):
    """Return the edges with their labels. Among URLs, one target may be an odd one."""
    arcs = [(label(u), label(v)) for u, v in edges]
    if label is LABELS["urls"] and rng.random() < 0.4:
        at = rng.randrange(len(arcs))
        arcs[at] = arcs[at][0], rng.choice(ODD_URLS)
    return arcs


def _pages(arcs, edges, rng, as_list):
    """Return the source of each row, and the columns of a table with a row for each page."""
    links, found_on = {}, {}
    for u, v in arcs:
        links.setdefault(u, []).append(v)
        found_on.setdefault(v, u)
    columns = [(rng.choice(["url", "page", "node"]), list(links))]
    if as_list:
        columns.append((rng.choice(["links", "outlinks", "found"]), list(links.values())))
    else:
        stem, width = rng.choice(["link{}", "link_{}", "links/{}"]), max(map(len, links.values()))
        for at in range(max(width, 2)):
            columns.append((stem.format(at + 1), [[*vs[at:], None][0] for vs in links.values()]))
    if rng.random() < 0.5:
        referrers = rng.choice(["referer", "parent", "found_on"]), [*map(found_on.get, links)]
        columns.insert(rng.choice([1, len(columns)]), referrers)
    return list(dict.fromkeys(u for u, _ in edges)), columns


def random_table(rng):
    """Return the arcs, and the bytes or text of a file."""
    label, edges = rng.choice(list(LABELS.values())), _edges(rng)
    arcs, layout = _spelled(label, edges, rng), rng.random()
    if layout < 0.3:
        sources, ends = _pages(arcs, edges, rng, as_list=layout < 0.2)
    else:
        sources = [u for u, _ in edges]
        ends = list(zip(rng.choice(ENDS), map(list, zip(*arcs, strict=True)), strict=True))
    extras = [
        (name, [EXTRAS[name](rng, row, u) for row, u in enumerate(sources)])
        for name in rng.sample(sorted(EXTRAS), rng.randrange(5))
    ]
    before = rng.choice([0, rng.randint(0, len(extras))])
    between = rng.choice([before] * 3 + [rng.randint(before, len(extras))])
    columns = [*extras[:before], ends[0], *extras[before:between], *ends[1:], *extras[between:]]
    return arcs, _saved(pa.table(dict(columns)), rng, needs_header=0.2 <= layout < 0.3)


def _saved(table, rng, needs_header):
    container = rng.choice(["csv", "csv", "csv", "gzip", "json", "parquet", "arrow"])
    if container in ("parquet", "arrow"):
        return getattr(writers, container)(table)
    if container == "json":
        return "".join(json.dumps(row) + "\n" for row in table.to_pylist())
    rows = [table.column_names] * (needs_header or rng.randrange(2))
    rows += [[*row.values()] for row in table.to_pylist()]
    quoting = rng.choice(
        [{}, {"quoting": csv.QUOTE_ALL}, {"doublequote": False, "escapechar": "\\"}]
    )
    text = text_of(rows, delimiter=rng.choice(",,;\t|"), **quoting)
    return gzip.compress(text.encode()) if container == "gzip" else text
