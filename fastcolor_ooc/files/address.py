"""Parse a URL, and keep its secrets (login and query) apart from what may be shown in messages."""

import hashlib
import re
from typing import NamedTuple, Self

from fastcolor_ooc.base.errors import InputError

WEB = ("http", "https")
_SCHEME = re.compile(r"(?:\w+::)*([A-Za-z][A-Za-z0-9+.-]+)://")
# Matches "user:password@". A password may contain a slash, but "host:8080/a@b" has no login.
_LOGIN = re.compile(r"[^/?#]*@|[^/?#:\[]*:(?!\d*[/?#])[^@]*@")
# Query parameters that only grant access to a file, and do not select which file it is.
_SIGNATURE = re.compile(r"(sig|(x-amz-|x-goog-)?signature)=", re.I)
_CREDENTIAL = re.compile(r"(sig|signature|(access_)?token|awsaccesskeyid|x-(amz|goog)-.*)=", re.I)
# The terms of a signature, such as its expiry. They are ignored only if there is a signature.
_TERMS = re.compile(r"(st|se|sp|sr|sv|expires|policy)=", re.I)


def scheme_of(text: str) -> str | None:
    """Return the scheme of the URL `text` in lower case, or None if `text` is a plain path."""
    match = _SCHEME.match(text)
    return match[1].lower() if match else None


class Address(NamedTuple):
    """The parts of a URL. Its `repr` leaves out the login and the query, which may be secret."""

    scheme: str
    login: str  # "user:password@"
    path: str  # with the host or the bucket
    query: str  # from "?" on

    @classmethod
    def parse(cls, url: str) -> Self:
        if re.search(r"::\w+://", url):
            raise InputError("a chain of URLs (a::b://) is not supported; give a plain URL")
        scheme, _, rest = url.partition("://")
        scheme = scheme.lower()
        login = match[0] if (match := _LOGIN.match(rest)) else ""
        if ":" not in login and scheme not in WEB:
            login = ""  # a user's or a container's name is a part of the place
        rest = rest[len(login) :]
        if scheme in WEB:
            rest = rest.partition("#")[0]
        # Where there are listings, a bare question mark is a wildcard.
        mark = re.search(r"\?" if scheme in WEB else r"\?[\w-]+=", rest)
        end = mark.start() if mark else len(rest)
        path = rest[:end] if scheme in WEB else rest[:end].rstrip("/")
        if not path:
            raise InputError(f"{scheme}:// names no bucket or host; give a whole URL")
        return cls(scheme, login, path, rest[end:])

    def __repr__(self) -> str:
        return f"{self.scheme}://{self.path}"

    @property
    def whole(self) -> str:
        """Return the full URL, with its secrets. Never put this in a message."""
        return f"{self.scheme}://{self.login}{self.path}{self.query}"

    @property
    def identity(self) -> str:
        """Return a text that identifies the file, and stays the same when credentials change.

        The query may select the file, so a hash of its other parameters is included.
        """
        pairs = self.query[1:].split("&")
        if any(map(_SIGNATURE.match, pairs)):
            pairs = [pair for pair in pairs if not _TERMS.match(pair)]
        chosen = "&".join(pair for pair in pairs if not _CREDENTIAL.match(pair))
        digest = f"#{hashlib.sha256(chosen.encode()).hexdigest()[:12]}" if chosen else ""
        return repr(self).rstrip("/") + digest

    def scrub(self, message: str) -> str:
        """Return another library's `message` on one line, with passwords and queries removed."""
        message = re.sub(r"(?<=://)\S*@|\?[\w-]+=[^\s'\"]*", "", message)
        for secret in (self.login[:-1].rpartition(":")[2], self.query):
            message = message.replace(secret, "***") if secret else message
        return " ".join(message.split()).rstrip(".")
