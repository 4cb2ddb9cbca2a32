"""Define the *label* of a web page: its URL in normal form, by the WHATWG URL standard.

URLs are parsed by the ada library. A call takes some microseconds, so `plain.py` computes the same
answers in compiled code for simple URLs. A link's *source* is the page that it is on.
"""

import re
import string
import threading
from functools import lru_cache

from ada_url import check_url, join_url

from fastcolor_ooc.converters.source.validate import MAX_LABEL_BYTES

# Hold this around a loop of calls. Each call releases the GIL, so two threads in such loops would
# spend most of their time handing it back and forth.
ONE_AT_A_TIME = threading.Lock()
UNRESERVED = string.ascii_letters + string.digits + "-._~"
_BLANKS = "".join(map(chr, range(ord(" ") + 1)))
_IGNORED = re.compile(r"[\t\n\r]")
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_DOTTED_HOST = re.compile(r"[^/\\?#@:.]+\.[^/\\?#@:]*(:[0-9]+)?([/\\?#]|$)")
# Of a URL as the parser writes it: the scheme, the rest without a user, and a route.
_PAGE = re.compile(r"(https?://)(?:[^/@]*@)?([^#]*)(#!.*|#/.+)?")
_HOST = re.compile(r"https?://([^/]+?)\.?(:[0-9]+)?/")
_ESCAPE = re.compile(r"%[0-9A-Fa-f]{2}")
_NO_BASE = "about:blank"


def page(url: str, source: str = "") -> str:
    """Return the label of `url`, resolved against `source` if that is given.

    Return "" if the URL is not an http or https page, or is too long.
    """
    if len(url.encode()) > MAX_LABEL_BYTES:
        return ""
    parts = _PAGE.match(_parse(url, source))
    if not parts:
        return ""
    label = _ESCAPE.sub(_respell, "".join(parts.groups("")))
    return label if len(label) <= MAX_LABEL_BYTES else ""


def host(label: str) -> str:
    """Return the host in the page label `label`, without a port or a final dot, or ""."""
    found = _HOST.match(label)
    return found[1] if found else ""


def base_url(href: str, source: str) -> str:
    """Return the URL that links are relative to on the page `source`, given its `<base href>`."""
    base = _parse(href, source)
    return source if not base or base.startswith(("data:", "javascript:")) else base


def has_scheme(url: str) -> bool:
    """Return whether `url` starts with a scheme. The host in `a.example:8080` is not a scheme."""
    url = _clean(url)
    return bool(_SCHEME.match(url)) and not _DOTTED_HOST.match(url)


def _parse(url: str, source: str) -> str:
    """Return `url` resolved against `source` and normalized, or "" if it is not valid."""
    url = _clean(url)
    if not url:  # an empty link is the page itself
        url, source = _clean(source), ""
    base, base_has_scheme = _as_base(source)
    if not base_has_scheme:
        url = _with_scheme(url)
    try:
        return join_url(base, url) if url else ""
    except ValueError:
        return ""


@lru_cache(maxsize=8)  # a source repeats from row to row
def _as_base(source: str) -> tuple[str, bool]:
    """Return the base URL for links on `source`, and whether `source` has a scheme.

    An invalid source gives `about:blank`, so that only its relative links fail.
    """
    is_whole = has_scheme(source)
    base = _clean(source) if is_whole else _with_scheme(_clean(source))
    return base if check_url(base) else _NO_BASE, is_whole


def _with_scheme(url: str) -> str:
    """Return `url` ready for parsing, for a row whose source has no scheme.

    A URL that starts with a host gets `http://`. One that has a scheme or is clearly relative is
    unchanged. Anything else gives "".
    """
    if _DOTTED_HOST.match(url):
        return f"http://{url}"
    return url if _SCHEME.match(url) or url.startswith(("/", ".", "?", "#")) else ""


def _clean(url: str) -> str:
    return _IGNORED.sub("", url.strip(_BLANKS))


def _respell(escape: re.Match[str]) -> str:
    character = chr(int(escape[0][1:], 16))
    return character if character in UNRESERVED else escape[0].upper()
