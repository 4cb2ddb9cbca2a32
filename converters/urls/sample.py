"""Inspect the first links of an input, to refuse a URL level that cannot work, or to warn.

The *level* (`--urls`) says whether a vertex is a page, a host, a domain, or a label as written. A
link is a pair of a source and a target. A *clause* is a piece of a sentence, for a message.
"""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import chain

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.source import URL_LEVELS
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.converters.tables.values import is_file_name
from fastcolor_ooc.converters.urls import domains, standard

Link = tuple[str, str]

_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?")
_FILE_NAME_SHARE = 0.1  # of the hosts; a crawl has a few links such as `http://index.html/`
_LEAST_FOREST = 20  # links; fewer may well close no cycle by chance


def link_warnings(
    links: Sequence[Link], level: str | None, statement: Guess | None
) -> Iterator[InputWarning]:
    """Yield the warnings that the first `links` call for, when they are read at `level`.

    `statement` holds the options with which the user can state that the input has every link. If it
    is None, there is no warning about links that form a forest.
    """
    if level is None and (example := _change(links)):
        text = (
            f"the labels are URLs, and are taken as written, but {example}; pass --urls page (or"
            " host, or domain) to color what they stand for, or --urls as-written to keep them so"
        )
        yield InputWarning("urls-as-written", text)
    if level in URL_LEVELS and (name := _file_name_as_host(links)):
        text = (
            f"many labels such as {excerpt(name)} were taken for hosts, but look like file names;"
            " pass --urls as-written to keep them as they are, or write the pages as whole URLs"
        )
        yield InputWarning("file-names", text)
    if statement and _is_branching_forest(links):
        text = (
            "the pages form a forest, so 2 colors will do, as when a crawler writes only the link"
            " by which it found each page; write every link, or if these are all,"
            f" {statement.spell()}"
        )
        yield InputWarning("forest", text)


def _file_name_as_host(links: Sequence[Link]) -> str | None:
    """Return a host in `links` that looks like a file name, if many do, and otherwise None."""
    bare = {end for link in links if not standard.has_scheme(link[0]) for end in link}
    with standard.ONE_AT_A_TIME:
        hosts = sorted(set(map(_host, bare)) - {""})
    names = [host for host in hosts if is_file_name(host) and not domains.has_known_ending(host)]
    return names[0] if len(names) > _FILE_NAME_SHARE * len(hosts) else None


def _is_branching_forest(links: Sequence[Link]) -> bool:
    """Return whether `links` are between pages and form a forest that is not just paths.

    Plain paths are normal for links to a next page, and deserve no warning.
    """
    pages = [source for source, _ in links if "://" in source or source.startswith("/")]
    whole = {frozenset(link) for link in links if "://" in link[1] and link[0] != link[1]}
    if 2 * len(pages) <= len(links) or _has_cycle(whole):  # most crawls stop here, before resolving
        return False
    with standard.ONE_AT_A_TIME:
        labeled = [(standard.page(u) or u, standard.page(v, u) or v) for u, v in links]
    edges = {frozenset(link) for link in labeled if link[0] != link[1]}
    degrees = Counter(chain.from_iterable(edges))
    return len(edges) >= _LEAST_FOREST and max(degrees.values()) > 2 and not _has_cycle(edges)


def _has_cycle(edges: Iterable[frozenset[str]]) -> bool:
    """Return whether an edge joins two vertices of one tree, by union-find with path halving."""
    parents: dict[str, str] = {}

    def root(vertex: str) -> str:
        while (parent := parents.get(vertex, vertex)) != vertex:
            parents[vertex] = parents.get(parent, parent)
            vertex = parents[vertex]
        return vertex

    for edge in edges:
        one, other = map(root, edge)
        if one == other:
            return True
        parents[one] = other
    return False


def obstacle(links: Sequence[Link]) -> str | None:
    """Return a clause that says why `links` cannot be normalized as URLs, or None if they can."""
    for column in zip(*links, strict=True):
        ends = list(filter(None, column))
        if ends and all(map(_NUMBER.fullmatch, ends)):
            return f"the ends are numbers, such as {excerpt(ends[0])}"
    bare = [end for link in links if not standard.has_scheme(link[0]) for end in link]
    return reversal(bare)


def reversal(urls: Iterable[str]) -> str | None:
    """Return a clause that says that the hosts in `urls` are reversed, or None if they are not.

    Common Crawl's graphs write hosts that way, as in `com.example.www`.
    """
    bare = (url for url in dict.fromkeys(urls) if not standard.has_scheme(url))
    hosts = list(dict.fromkeys(filter(None, map(_host, bare))))
    if domains.are_reversed(hosts):
        return f"the host names are reversed, such as {excerpt(hosts[0])}, and would fold wrongly"
    return None


def _change(links: Sequence[Link]) -> str | None:
    """Return a clause that says how `--urls page` would change the graph of `links`, or None."""
    sources = {source for source, _ in links}
    with standard.ONE_AT_A_TIME:
        if 2 * sum(map(_is_on_the_web, sources)) <= len(sources) or obstacle(links):
            return None
        return _first_change(links)


def _host(url: str) -> str:
    return standard.host(standard.page(url))


def _is_on_the_web(url: str) -> bool:
    """Return whether `url` is a web page with a scheme or a known top-level domain.

    This rules out names such as `Smith.John`, which would parse as hosts.
    """
    host = _host(url)
    return bool(host) and (standard.has_scheme(url) or domains.has_known_ending(host))


def _first_change(links: Sequence[Link]) -> str | None:
    """Return a clause about the first URL in `links` whose normalizing matters, or None.

    A new spelling alone does not change the graph. It matters if a URL is dropped, is relative, has
    a fragment, or merges with another.
    """
    spellings: dict[str, str] = {}
    page = cache(standard.page)
    for source, target in links:
        for url, label in (source, page(source)), (target, standard.page(target, source)):
            if not label:
                return f"{excerpt(url)} is no page"
            if label != page(url):
                return f"{excerpt(url)} is relative, and stands for {excerpt(label)}"
            if (other := spellings.setdefault(label, url)) != url:
                return f"{excerpt(url)} and {excerpt(other)} are one page"
            if "#" in url and "#" not in label:
                return f"{excerpt(url)} is a place on the page {excerpt(label)}"
    return None
