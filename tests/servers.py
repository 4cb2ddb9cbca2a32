"""Real servers on loopback: S3, a proxy that fails on purpose, the web, and a Dask cluster."""

import http.client
import json
import os
import random
import re
import secrets
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
HOST = "127.0.0.1"


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.01)
    return value


@contextmanager
def unused_port():
    """A port of ours that refuses connections."""
    with socket.socket() as holder:
        holder.bind((HOST, 0))
        yield holder.getsockname()[1]


def aws_settings(port):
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


def without_aws(environment):
    return {k: v for k, v in environment.items() if not k.startswith(("AWS_", "FSSPEC_"))}


class Server(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, handler):
        super().__init__((HOST, 0), handler)
        self.port = self.server_address[1]
        self.requests = []
        self.faults = 0
        self.fail(0)
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def fail(self, share):
        self.share, self.random = share, random.Random(1)

    def fault(self, kinds):
        if self.random.random() >= self.share:
            return None
        self.faults += 1
        return self.random.choice(kinds)

    def handle_error(self, request, client_address):
        if not isinstance(sys.exception(), ConnectionError):
            super().handle_error(request, client_address)

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def answer(self, status, headers=(), body=b"", cut=False):
        self.send_response_only(status)
        for name, value in ({"Content-Length": len(body)} | dict(headers)).items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body[: len(body) // 2] if cut else body)
        self.close_connection |= cut


class Relay(Handler):
    """Passes requests on to S3, unless the server's `rule` answers them or a fault is drawn."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append((self.command, self.path))
        fault = self.server.rule(self) or self.server.fault(
            [(500, "InternalError"), (503, "SlowDown"), (502, None), "drop", "forget", "cut"]
        )
        if isinstance(fault, tuple):
            status, code = fault
            text = f"<Error><Code>{code}</Code></Error>" if code else "<html>Bad <br>gateway"
            return self.answer(status, body=b"" if self.command == "HEAD" else text.encode())
        self.close_connection = fault is not None
        if fault == "drop":
            return None
        upstream = http.client.HTTPConnection(HOST, self.server.upstream)
        del self.headers["Expect"]
        upstream.request(self.command, self.path, body, dict(self.headers))
        reply = upstream.getresponse()
        content = reply.read()
        upstream.close()
        if fault != "forget":
            dropped = ("Connection", "Transfer-Encoding")
            headers = {k: v for k, v in reply.getheaders() if k not in dropped}
            self.answer(reply.status, headers, content, cut=fault == "cut")

    do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay


class Site(Handler):
    """Serves the server's `folder`, with or without `ranges` and a `length`."""

    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers.get("Authorization")))
        fault = server.fault([503, "cut"])
        file = server.folder / self.path.partition("?")[0].lstrip("/")
        if server.refusal or fault == 503 or not file.is_file():
            return self.answer(server.refusal or (503 if fault == 503 else 404))
        body, status = file.read_bytes(), 200
        headers = {"ETag": f'"{file.stat().st_mtime_ns}-{len(body)}"'}
        if not server.length:
            headers = {"Content-Length": None, "Transfer-Encoding": "chunked"}
            body = b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
        elif server.ranges and (asked := self.headers.get("Range")):
            first, last = re.fullmatch(r"bytes=(\d+)-(\d*)", asked).groups()
            start, stop = int(first), min(len(body), int(last or len(body)) + 1)
            span, status = (f"{start}-{stop - 1}", 206) if start < stop else ("*", 416)
            headers["Content-Range"] = f"bytes {span}/{len(body)}"
            body = body[start:stop]
        return self.answer(status, headers, body, cut=fault == "cut")


@contextmanager
def process(module, *arguments, **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, **options) as child:
        try:
            yield child
        finally:
            child.kill()


@contextmanager
def s3_server(folder):
    """moto_server, behind a proxy that lets everything through until told otherwise."""
    log = folder / "moto.log"
    with (
        log.open("w") as output,
        process("moto.server", "-H", HOST, "-p", 0, stdout=output, stderr=output),
        Server(Relay) as proxy,
    ):
        found = wait_until(lambda: re.search(rf"{HOST}:(\d+)", log.read_text()))
        proxy.upstream, proxy.rule = int(found[1]), lambda request: None
        yield proxy


def make_bucket(proxy):
    name = f"bucket-{secrets.token_hex(4)}"
    connection = http.client.HTTPConnection(HOST, proxy.upstream)
    connection.request("PUT", f"/{name}")
    assert connection.getresponse().status == 200
    connection.close()
    return f"s3://{name}"


class Dask:
    """A scheduler and its workers, each a process, as `dask scheduler` and `dask worker` start."""

    def __init__(self, folder, stack, settings):
        from distributed import Client

        self.folder, self.stack, self.workers = folder, stack, []
        self.environment = without_aws(os.environ) | settings | {"PYTHONPATH": str(ROOT)}
        file = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", file)

        def address():
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        self.address = wait_until(address)
        self.client = stack.enter_context(Client(self.address, set_as_default=False))

    def staff(self, count, threads=1):
        """Start workers until `count` are alive."""
        self.workers = [worker for worker in self.workers if worker.poll() is None]
        while len(self.workers) < count:
            options = ["--nthreads", threads, "--no-nanny", "--local-directory", self.folder]
            self.workers.append(self._start("worker", self.address, *options))
        ids = {worker.pid for worker in self.workers}
        wait_until(lambda: len(self.client.nthreads()) == count)
        assert set(self.client.run(os.getpid).values()) == ids

    def kill(self, pid):
        (worker,) = (worker for worker in self.workers if worker.pid == pid)
        worker.kill()
        worker.wait()

    def _start(self, role, *arguments):
        local = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
        log = self.stack.enter_context((self.folder / f"{role}.log").open("a"))
        options = {"env": self.environment, "stdout": log, "stderr": log, "cwd": self.folder}
        return self.stack.enter_context(process("dask", role, *arguments, *local, **options))


@pytest.fixture(scope="session")
def s3_session(tmp_path_factory):
    pytest.importorskip("moto.server", reason="needs the extra [test]")
    with s3_server(tmp_path_factory.mktemp("s3")) as proxy:
        yield proxy


@pytest.fixture
def s3(s3_session, monkeypatch):
    """The proxy, which this process and its children take for S3."""
    for name in os.environ.keys() - without_aws(os.environ).keys():
        monkeypatch.delenv(name)
    for name, value in aws_settings(s3_session.port).items():
        monkeypatch.setenv(name, value)
    s3_session.requests.clear()
    s3_session.faults = 0
    yield s3_session
    s3_session.fail(0)
    s3_session.rule = lambda request: None


@pytest.fixture
def bucket(s3):
    return make_bucket(s3)


@pytest.fixture
def web(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", HOST)
    with Server(Site) as site:
        site.folder, site.url = tmp_path / "site", f"http://{HOST}:{site.port}"
        site.ranges, site.length, site.refusal = True, True, None
        site.folder.mkdir()
        yield site


@pytest.fixture
def impatient(monkeypatch):
    """Remote storage is given up on after a moment."""
    monkeypatch.setattr("fastcolor_ooc.files.requests.PATIENCE_SECONDS", 0.2)
