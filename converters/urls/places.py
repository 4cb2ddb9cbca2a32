"""Find the domain, host or folder under which most of a set of pages or hosts lie.

A label lies under a series of ever narrower *places*, such as `a.example`, `www.a.example`,
`https://www.a.example/` and `https://www.a.example/docs/`. A *row* is an index into the labels.

This module runs Python code for each label. It is meant for thousands of labels, such as those of a
clique that proves a lower bound, and not for a whole graph.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from fastcolor_ooc.converters.urls.domains import are_reversed, domain, has_known_ending

_URL = re.compile(r"[a-zA-Z][a-zA-Z0-9+.-]*://(?:[^/?#@]*@)?(?P<host>\[[^\]/]*\]|[^/?#:]+)[^/?#]*")
_HOST = re.compile(r"(?P<host>[\w-]+(?:\.[\w-]+)+|\[[0-9a-fA-F:.]+\])(?::[0-9]+)?")
_FOLDER = re.compile(r"[^/?#]*/")


class Place(NamedTuple):
    """A domain, host or folder, and the labels that lie under it."""

    name: str
    rows: list[int]  # of the labels that lie under it


class WebLabels(NamedTuple):
    """A list of labels that are mostly URLs, hosts or domains, which can be grouped by place."""

    labels: Sequence[str]
    noun: str  # "page", "host" or "domain"
    places_of: Callable[[str], Iterator[str]]  # the places of a label, the widest first

    @classmethod
    def of(cls, labels: Sequence[str], level: str | None) -> "WebLabels | None":
        """Return `labels` as `WebLabels`, or None if most are not URLs, hosts or domains.

        `level` is the value of `--urls`, if the store records one.
        """
        if level == "domain":
            return cls(labels, "domain", _suffix_of_domain)
        if 2 * sum(bool(_URL.match(label)) for label in labels) > len(labels):
            return cls(labels, "page", _places_of_page)
        hosts = [match["host"].lower() for match in map(_HOST.fullmatch, labels) if match]
        if level == "host":
            return cls(labels, "host", _places_of_host)
        if 2 * len(hosts) > len(labels) and are_reversed(hosts):
            return cls(labels, "host", _places_of_reversed_host)
        if 2 * sum(map(has_known_ending, hosts)) > len(labels):
            return cls(labels, "host", _places_of_host)
        return None

    def main_place(self, rows: Sequence[int]) -> Place | None:
        """Return the narrowest place that has more than half of `rows` under it.

        If there is none, return the narrowest place that holds all rows of the most common domain.
        Return None if no two rows share a place.
        """
        series = {row: self.places_of(self.labels[row]) for row in rows}
        found = None
        while True:
            names = {row: name for row, places in series.items() if (name := next(places, None))}
            name, count = Counter(names.values()).most_common(1)[0] if names else ("", 0)
            if count < 2 or (found and count < len(found.rows) and 2 * count <= len(rows)):
                return found
            found = Place(name, [row for row, own in names.items() if own == name])
            series = {row: series[row] for row in found.rows}

    def places(self, most: int) -> list[Place]:
        """Return up to `most` places: the main place of all labels, then of the rest, and so on."""
        rest, found = set(range(len(self.labels))), list[Place]()
        while len(found) < most and (place := self.main_place(sorted(rest))):
            found.append(place)
            rest.difference_update(place.rows)
        return found


def _places_of_page(url: str) -> Iterator[str]:
    if origin := _URL.match(url):
        yield from _places_of_host(origin["host"])
        yield f"{origin[0]}/"
        stop = origin.end() + 1
        while url.startswith("/", origin.end()) and (folder := _FOLDER.match(url, stop)):
            stop = folder.end()
            yield url[:stop]


def _places_of_host(label: str) -> Iterator[str]:
    """Yield the registrable domain of the host `label`, then each longer suffix of the host."""
    host = match["host"] if (match := _HOST.fullmatch(label)) else label
    names = host.lower().split(".")
    for length in range(domain(host.lower()).count(".") + 1, len(names) + 1):
        yield ".".join(names[-length:])


def _places_of_reversed_host(host: str) -> Iterator[str]:
    return map(_reverse, _places_of_host(_reverse(host)))


def _suffix_of_domain(name: str) -> Iterator[str]:
    if "." in name and not name[-1].isdigit():  # an IP address has no suffix
        yield name[name.index(".") :]


def _reverse(host: str) -> str:
    return ".".join(reversed(host.split(".")))
