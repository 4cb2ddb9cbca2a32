#!/usr/bin/env python3
"""Write a random graph to standard output, as `source<TAB>target` lines.

`urls` has five random links for each page, between URLs of 45 bytes and in no order.

`crawl` looks like a web crawl. Pages are numbered host by host and have about 7.5 distinct edges
each. They link to the pages around them, to the front pages of their host, and to hubs across the
web. Link farms are dense groups of pages, and some have higher degrees and core numbers than the
default clique. Like a real crawl, the list repeats some edges.

The chromatic number of `crawl` is exactly the size k of a planted clique: no edge joins two pages
whose numbers are equal modulo k, so k colors suffice. Memory does not grow with the graph.
"""

import argparse
import signal
import sys
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np
import pyarrow as pa
from pyarrow import csv

Links = tuple[np.ndarray, np.ndarray]  # sources and targets

# The constants in this file define the generated graphs. Changing one changes the graph for a seed,
# and so makes earlier measurements incomparable.
CLIQUE = 100
LINKS_PER_URL = 5
_URL_LINES = 2**12  # in a batch
_PAGES = 2**16  # in a batch
_PAGES_PER_FARM = 2**14
_HUB_STRIDE = 2_147_483_647  # a prime, which scatters the ranks of hubs over the pages


def crawl(vertices: int, clique: int = CLIQUE, seed: int = 0) -> Iterator[Links]:
    """Yield batches of links in order of their source. Every page below `vertices` occurs."""
    rng = np.random.default_rng(seed)
    members = np.sort(rng.integers(vertices // clique, size=clique) * clique + np.arange(clique))
    for start in range(0, vertices, _PAGES):
        stop = min(vertices, start + _PAGES)
        farms = [_farm(rng, start, stop) for _ in range((stop - start) // _PAGES_PER_FARM)]
        sources, targets = _joined([_site_links(rng, start, stop, vertices), *farms])
        in_clique = members[(start <= members) & (members < stop)]
        kept = ((sources - targets) % clique != 0) & ~np.isin(sources, in_clique)
        pages = np.arange(max(1, start), stop)
        sources, targets = _joined([(pages, pages - 1), (sources[kept], targets[kept])])
        order = np.argsort(sources, kind="stable")
        sources, targets, done = sources[order], targets[order], 0
        for page, cut in zip(in_clique, np.searchsorted(sources, in_clique), strict=True):
            earlier = members[members < page]
            yield sources[done:cut], targets[done:cut]
            yield np.full_like(earlier, page), earlier
            done = cut
        yield sources[done:], targets[done:]


def _site_links(rng: np.random.Generator, start: int, stop: int, vertices: int) -> Links:
    """Divide the pages from `start` to `stop` into hosts, and return those pages' links."""
    pages = stop - start
    ends = np.cumsum(4 + (30 * rng.pareto(1.1, pages)).clip(max=pages).astype(np.int64))
    ends = np.append(ends[ends < pages], pages)
    sizes = np.diff(ends, prepend=0)
    host_of_page = np.repeat(np.arange(len(sizes)), sizes)
    links_per_page = rng.lognormal(1.7, 0.7, len(sizes))
    sources = np.repeat(np.arange(pages), rng.poisson(links_per_page[host_of_page]))
    host = host_of_page[sources]
    size, front = sizes[host], (ends - sizes)[host]

    kind, draw = rng.random((2, len(sources)))
    nearby = (sources - front + (draw * 60).astype(np.int64) - 30) % size
    menu = (size**draw).astype(np.int64) - 1
    hub = (vertices**draw).astype(np.int64) * _HUB_STRIDE % vertices
    inside = start + front + np.where(kind < 0.55, nearby, menu)
    return start + sources, np.where(kind < 0.92, inside, hub)


def _farm(rng: np.random.Generator, start: int, stop: int) -> Links:
    """Return the links of one farm: a near-clique, or many pages that link to the same few."""
    if rng.random() < 0.9:
        size = rng.integers(20, 90)
        sources, targets = np.nonzero(np.tril(rng.random((size, size)) < 0.95, -1))
    else:
        promoted, feeders = rng.integers(60, 140), rng.integers(200, 500)
        sources, targets = np.nonzero(rng.random((feeders, promoted)) < 0.95)
        sources, size = sources + promoted, promoted + feeders
    first = rng.integers(start, stop - size)
    return first + sources, first + targets


def _joined(batches: list[Links]) -> Links:
    sources, targets = zip(*batches, strict=True)
    return np.concatenate(sources), np.concatenate(targets)


def write_links(batches: Iterator[Links], file: BinaryIO) -> None:
    options = csv.WriteOptions(include_header=False, delimiter="\t", batch_size=2**14)
    for batch in batches:
        csv.write_csv(pa.table(list(batch), names=["source", "target"]), file, options)


def url_lines(vertices: int, seed: int = 0) -> Iterator[np.ndarray]:
    """Yield batches of lines as arrays of bytes. Sites have 256 pages and scrambled names."""
    rng, form = np.random.default_rng(seed), b"https://www.########.example/page/######.html"
    line = np.frombuffer(form + b"\t" + form + b"\n", np.uint8).reshape(2, -1)
    digits, places = (
        np.frombuffer(b"0123456789abcdef", np.uint8),
        np.flatnonzero(line[0] == ord("#")),
    )
    for start in range(0, LINKS_PER_URL * vertices, _URL_LINES):
        count = min(_URL_LINES, LINKS_PER_URL * vertices - start)
        pages = rng.integers(vertices, size=(count, 2), dtype=np.uint32)
        # Multiplying by an odd number scrambles the digits, and keeps distinct numbers distinct.
        sites, paths = (pages >> 8) * np.uint32(2_654_435_761), pages * np.uint32(40_503)
        text = np.tile(line, (count, 1, 1))
        for index, place in enumerate(places):
            text[:, :, place] = digits.take(
                (paths if index >= 8 else sites) >> 4 * (index % 8) & 15
            )
        yield text


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("kind", choices=["crawl", "urls"])
    parser.add_argument("vertices", type=int)
    parser.add_argument("--clique", type=int, default=CLIQUE, help="default: %(default)s")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if not 2 <= options.clique <= options.vertices < 2**32 or options.seed < 0:
        parser.error("need 2 <= --clique <= vertices < 2^32, and --seed of 0 or more")
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    if options.kind == "urls":
        sys.stdout.buffer.writelines(
            text.data for text in url_lines(options.vertices, options.seed)
        )
    else:
        write_links(crawl(options.vertices, options.clique, options.seed), sys.stdout.buffer)


if __name__ == "__main__":
    main()
