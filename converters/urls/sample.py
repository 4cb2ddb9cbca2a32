"""What the first links of an input show: that they fit no level, or that they call for one."""

import re
from collections.abc import Iterable, Sequence
from functools import cache

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.converters.urls import domains, standard

Link = tuple[str, str]

_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]*)?([eE][-+]?[0-9]+)?")


def obstacle(links: Sequence[Link]) -> str | None:
    """Why these links cannot be brought to a level, as a clause."""
    for column in zip(*links, strict=True):
        ends = list(filter(None, column))
        if ends and all(map(_NUMBER.fullmatch, ends)):
            return f"the ends are numbers, such as {excerpt(ends[0])}"
    bare = [end for link in links if not standard.has_scheme(link[0]) for end in link]
    return reversal(bare)


def reversal(urls: Iterable[str]) -> str | None:
    """The clause for host names that are reversed, as in Common Crawl's graphs."""
    bare = (url for url in dict.fromkeys(urls) if not standard.has_scheme(url))
    hosts = list(dict.fromkeys(filter(None, map(_host, bare))))
    if domains.are_reversed(hosts):
        return f"the host names are reversed, such as {excerpt(hosts[0])}, and would fold wrongly"
    return None


def change(links: Sequence[Link]) -> str | None:
    """How `--urls page` would make another graph of these links, as a clause."""
    sources = {source for source, _ in links}
    with standard.ONE_AT_A_TIME:
        if 2 * sum(map(_is_on_the_web, sources)) <= len(sources) or obstacle(links):
            return None
        return _first_change(links)


def _host(url: str) -> str:
    return standard.host(standard.page(url))


def _is_on_the_web(url: str) -> bool:
    """`Smith.John` could be a host, and is not one."""
    host = _host(url)
    return bool(host) and (standard.has_scheme(url) or domains.has_known_ending(host))


def _first_change(links: Sequence[Link]) -> str | None:
    """A label that is only spelled anew changes no graph. One that will meet another does."""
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
