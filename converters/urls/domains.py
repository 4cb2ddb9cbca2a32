"""Find the registrable domain of a host, such as `example.co.uk` for `www.example.co.uk`.

This uses the ICANN section of the Public Suffix List that the `publicsuffixlist` library ships.
"""

import re
from collections.abc import Collection
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
import publicsuffixlist

from fastcolor_ooc.base.budget import HOST_CACHE_BYTES, KEY_BYTES
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.dictionary import Dictionary
from fastcolor_ooc.extsort.labels.keys import substrings, window

_CACHED_HOSTS = HOST_CACHE_BYTES // (2 * KEY_BYTES)  # half the cache is for their names
_ADDRESS = re.compile(r"\[.*\]|([0-9]+\.){3}[0-9]+")
_OLDEST_ENDINGS = frozenset(["com", "edu", "gov", "mil", "net", "org"])
_PRIVATE_ENDINGS = frozenset(
    ["corp", "example", "home", "internal", "invalid", "lan", "local", "localhost", "test"]
)


@cache
def _suffixes() -> publicsuffixlist.PublicSuffixList:
    return publicsuffixlist.PublicSuffixList(only_icann=True)


def list_version() -> str:
    """Return the version stated in the Public Suffix List, or else the library's version."""
    stated = re.search(rb"// VERSION: (\S+)", Path(publicsuffixlist.PSLFILE).read_bytes())
    return stated[1].decode() if stated else metadata.version("publicsuffixlist")


def domain(host: str) -> str:
    """Return the registrable domain of `host`.

    An IP address, or a host without a registrable domain, is returned unchanged.
    """
    if _ADDRESS.fullmatch(host) or host.endswith("."):
        return host
    return _suffixes().privatesuffix(host) or host


class DomainCache:
    """Finds the domains of hosts, caching the results. A full cache is emptied."""

    def __init__(self) -> None:
        self._hosts = Dictionary(HOST_CACHE_BYTES)
        self._lengths = np.empty(0, np.int32)

    def of(self, hosts: Text) -> Text:
        """Return the domain of each of `hosts`."""
        stops = hosts.offsets[1:]
        return substrings(hosts.data, stops - self.lengths(hosts), stops)

    def lengths(self, hosts: Text) -> np.ndarray:
        """Return the length in bytes of each host's domain, which is a suffix of the host."""
        count, size = len(hosts.offsets) - 1, int(hosts.offsets[-1])
        if not self._hosts.has_room(count, size):
            self._lengths = np.empty(max(count, _CACHED_HOSTS), np.int32)
            self._hosts.clear(len(self._lengths), size)
        known = self._hosts.count
        ids = self._hosts.add(hosts)
        new = window(self._hosts.keys, known, self._hosts.count).tolist()
        self._lengths[known : self._hosts.count] = [len(domain(host.decode())) for host in new]
        return self._lengths[ids]


def has_known_ending(host: str) -> bool:
    """Return whether `host` is an IP address, or ends in a public or common private top-level
    domain.
    """
    return bool(_ADDRESS.fullmatch(host)) or _ending_rank(host.rpartition(".")[2]) > 0


def are_reversed(hosts: Collection[str]) -> bool:
    """Return whether most `hosts` seem to be written backward, as in `com.example.www`."""
    names = [host for host in hosts if not _ADDRESS.fullmatch(host)]
    return 2 * sum(map(_looks_reversed, names)) > len(names)


def _looks_reversed(host: str) -> bool:
    if _suffixes().is_public(host):  # gov.uk
        return False
    names = host.split(".")
    return _ending_rank(names[0]) > _ending_rank(names[-1])


def _ending_rank(name: str) -> int:
    """Return how likely `name` is to be a top-level domain: 2 if classic, 1 if known, else 0.

    The classic ones rank higher because many ordinary words are now top-level domains too.
    """
    if name in _OLDEST_ENDINGS:
        return 2
    # Some countries are listed only with a name in front.
    is_listed = _suffixes().publicsuffix(f"com.{name}", accept_unknown=False) is not None
    return int(is_listed or name in _PRIVATE_ENDINGS)
