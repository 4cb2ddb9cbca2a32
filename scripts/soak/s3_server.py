"""A small S3 server on loopback, with its objects in memory, for the soak and the tests.

It answers ten times as fast as the mock library moto. The tests run the basic operations on both,
to show that they agree. It checks no signature. Like Cloudflare R2, it requires all parts of an
upload but the last to have the same size.
"""

import hashlib
import os
import re
import secrets
import sys
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, unquote
from xml.etree import ElementTree
from xml.sax.saxutils import escape

HOST = "127.0.0.1"


def aws_settings(port: int) -> dict[str, str]:
    """Return the environment variables that make an S3 client use only this port on loopback."""
    return {
        "AWS_ENDPOINT_URL": f"http://{HOST}:{port}",
        "AWS_ACCESS_KEY_ID": "dummy-key",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_DEFAULT_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_CONFIG_FILE": os.devnull,
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "no_proxy": HOST,
    }


class Reply(NamedTuple):
    status: int
    headers: dict[str, Any] = {}  # noqa: RUF012 (never changed)
    body: bytes = b""


def refusal(status: int, code: str) -> Reply:
    return Reply(status, {}, f"<Error><Code>{code}</Code></Error>".encode())


def document(content: str) -> Reply:
    return Reply(200, {}, f"<Result>{content}</Result>".encode())


class Server(ThreadingHTTPServer):
    """An HTTP server on a free port of loopback, which serves from its own thread at once."""

    request_queue_size = 128  # the default of 5 makes clients wait when many connect at once

    def __init__(self, handler: type[BaseHTTPRequestHandler]) -> None:
        super().__init__((HOST, 0), handler)
        self.port = self.server_address[1]
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_: Any) -> None:
        pass

    def answer(self, reply: Reply, cut: bool = False) -> None:
        """Send `reply`. With `cut`, send only half of its body, and then close the connection."""
        self.send_response_only(reply.status)
        for name, value in ({"Content-Length": len(reply.body)} | reply.headers).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(reply.body[: len(reply.body) // 2] if cut else reply.body)
        self.close_connection |= cut


def ranged(body: bytes, asked: str | None, headers: dict[str, Any], most: int = 2**62) -> Reply:
    """Return the reply to a GET of `body` with the Range header `asked`, up to `most` bytes."""
    if not (match := re.fullmatch(r"bytes=(\d+)-(\d*)", asked or "")):
        return Reply(200, headers, body)
    start = int(match[1])
    stop = min(len(body), int(match[2] or len(body)) + 1, start + most)
    span, status = (f"{start}-{stop - 1}", 206) if start < stop else ("*", 416)
    return Reply(status, headers | {"Content-Range": f"bytes {span}/{len(body)}"}, body[start:stop])


class S3(Server):
    """The S3 server. Set `rule` to plant faults.

    `rule(request)` is called before each request is performed. It returns None for no fault, a
    `Reply` to send instead, "drop" to close the connection, "forget" to perform the request and
    close the connection without a reply, or "cut" to send half of the reply.
    """

    def __init__(self) -> None:
        self.buckets: dict[str, dict[str, bytes]] = {}
        self.uploads: dict[str, dict[int, bytes]] = {}
        self.rule: Callable[[Any], Any] = lambda request: None
        self.turn = threading.Lock()
        super().__init__(_Request)

    def fault_for(self, request: Any) -> Any:
        return self.rule(request)


class _Request(Handler):
    server: S3

    def serve(self) -> None:
        length = int(self.headers.get("Content-Length", 0))
        self.body = self.rfile.read(length)
        fault = self.server.fault_for(self) if len(self.body) == length else "drop"
        if isinstance(fault, Reply):
            return self.answer(fault)
        self.close_connection = bool(fault)
        if fault != "drop":
            with self.server.turn:
                reply = self._perform()
            if fault != "forget":
                self.answer(reply, cut=fault == "cut")

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = serve

    def _perform(self) -> Reply:
        path, _, text = self.path.partition("?")
        bucket, _, key = unquote(path[1:]).partition("/")
        query = dict(parse_qsl(text, keep_blank_values=True))
        if (objects := self.server.buckets.get(bucket)) is None:
            return refusal(404, "NoSuchBucket")
        if "delete" in query:
            for element in ElementTree.fromstring(self.body).iterfind(".//{*}Key"):
                objects.pop(element.text or "", None)
            return document("")
        if not key:
            return _listing(objects, query)
        if "uploads" in query or "uploadId" in query:
            return self._upload(objects, key, query)
        if self.command == "DELETE":
            objects.pop(key, None)
            return Reply(204)
        tag = _etag(objects[key]) if key in objects else None
        if self.command == "PUT":
            if self.headers.get("If-Match", tag) != tag or (tag and self.headers["If-None-Match"]):
                return refusal(412, "PreconditionFailed")
            objects[key] = self.body
            return Reply(200, {"ETag": _etag(self.body)})
        if not tag:
            return refusal(404, "NoSuchKey")
        reply = ranged(objects[key], self.headers["Range"], {"ETag": tag})
        return refusal(416, "InvalidRange") if reply.status == 416 else reply

    def _upload(self, objects: dict[str, bytes], key: str, query: dict[str, str]) -> Reply:
        uploads = self.server.uploads
        if "uploads" in query:
            uploads[name := secrets.token_hex(8)] = {}
            return document(f"<UploadId>{name}</UploadId>")
        if (parts := uploads.get(query["uploadId"])) is None:
            return refusal(404, "NoSuchUpload")
        if self.command == "PUT":
            parts[int(query["partNumber"])] = self.body
            return Reply(200, {"ETag": _etag(self.body)})
        if self.command == "POST":
            *most, last = (parts[number] for number in sorted(parts))
            if any(len(part) != len(most[0]) or len(part) < len(last) for part in most):
                return refusal(400, "InvalidPart")
            objects[key] = b"".join([*most, last])
        del uploads[query["uploadId"]]
        return document("")


def _listing(objects: dict[str, bytes], query: dict[str, str]) -> Reply:
    prefix, after = query.get("prefix", ""), query.get("continuation-token", "")[1:]
    entries = {}
    for key in objects:
        if key.startswith(prefix):
            name, slash, _ = key[len(prefix) :].partition(query.get("delimiter") or "\0")
            shown = escape(found := prefix + name + slash)
            entries[found] = (
                f"<CommonPrefixes><Prefix>{shown}</Prefix></CommonPrefixes>"
                if slash
                else f"<Contents><Key>{shown}</Key><Size>{len(objects[key])}</Size></Contents>"
            )
    rest = sorted(name for name in entries if name > after)
    page = rest[: int(query.get("max-keys", 1000))]
    return document(
        "".join(map(entries.__getitem__, page)) + (more(page[-1]) if page != rest else "")
    )


def more(after: str) -> str:
    """Return the XML that tells a client that a listing continues after the key `after`."""
    token = f"<NextContinuationToken>-{escape(after)}</NextContinuationToken>"
    return f"<IsTruncated>true</IsTruncated>{token}"


def _etag(content: bytes) -> str:
    return f'"{hashlib.md5(content, usedforsecurity=False).hexdigest()}"'
