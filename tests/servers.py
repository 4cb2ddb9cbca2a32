"""Real servers on loopback: S3 and the web, which fail on purpose, moto, and a Dask cluster."""

import asyncio
import http.client
import json
import multiprocessing
import os
import random
import re
import secrets
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest

from scripts.soak.s3_server import HOST, S3, Handler, Reply, Server, aws_settings, ranged, refusal

FIRST_PAUSE = 0.002  # before a request is tried again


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


def without_aws(environment):
    return {k: v for k, v in environment.items() if not k.startswith(("AWS_", "FSSPEC_"))}


class Flaky:
    """Notes its `requests`, and once told to `fail`, draws a fault for that share of them."""

    def reset(self):
        self.requests, self.faults, self.rule = [], 0, lambda request: None
        self.fail(0)

    def fail(self, share):
        self.share, self.random = share, random.Random(1)

    def fault(self, kinds):
        if self.random.random() >= self.share:
            return None
        self.faults += 1
        return self.random.choice(kinds)


class FlakyS3(Flaky, S3):
    """Its `rule` may also give a status and an error code."""

    def fault_for(self, request):
        self.requests.append((request.command, request.path))
        fault = self.rule(request) or self.fault(
            [(500, "InternalError"), (503, "SlowDown"), (502, None), "drop", "forget", "cut"]
        )
        if type(fault) is tuple:
            return refusal(*fault) if fault[1] else Reply(fault[0], {}, b"<html>Bad <br>gateway")
        return fault


class Web(Flaky, Server):
    """Serves its `folder`, with or without `ranges` and a `length`, unless its `rule` answers."""

    ranges = length = True
    refusal = None
    longest = 2**62  # of the ranges that it sends

    def headers_for(self, file):
        return {"ETag": f'"{file.stat().st_mtime_ns}-{file.stat().st_size}"'}


class Site(Handler):
    def do_GET(self):
        server = self.server
        server.requests.append((self.path, self.headers.get("Authorization")))
        if reply := server.rule(self):
            return self.answer(reply)
        fault = server.fault([503, "cut"])
        file = server.folder / self.path.partition("?")[0].lstrip("/")
        if server.refusal or fault == 503 or not file.is_file():
            return self.answer(Reply(server.refusal or (503 if fault == 503 else 404)))
        body, asked = file.read_bytes(), self.headers["Range"] if server.ranges else None
        reply = ranged(body, asked, server.headers_for(file), server.longest)
        if not server.length:
            headers = {"Content-Length": None, "Transfer-Encoding": "chunked"}
            reply = Reply(200, headers, b"%x\r\n%s\r\n0\r\n\r\n" % (len(body), body))
        return self.answer(reply, cut=fault == "cut")


@contextmanager
def process(module, *arguments, **options):
    command = [sys.executable, "-m", module, *map(str, arguments)]
    with subprocess.Popen(command, **options) as child:
        try:
            yield child
        finally:
            child.kill()


def try_quickly(monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.files.requests._FIRST_PAUSE", FIRST_PAUSE)


def use_s3(port, monkeypatch):
    for name in os.environ.keys() - without_aws(os.environ).keys():
        monkeypatch.delenv(name)
    for name, value in aws_settings(port).items():
        monkeypatch.setenv(name, value)


class Forked:
    """`function(*arguments)` in a process that is forked from one with the imports done."""

    def __init__(self, function, *arguments, environment, log):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.servers", "tests.preload"])
        task = (function, arguments, environment, log)
        self.process = context.Process(target=self._main, args=task, daemon=True)
        self.process.start()
        self.pid = self.process.pid

    @staticmethod
    def _main(function, arguments, environment, log):
        os.environ.clear()
        os.environ.update(environment)
        os.chdir(log.parent)
        for descriptor in (1, 2):
            os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_APPEND), descriptor)
        function(*arguments)

    def wait(self):
        self.process.join()
        return self.process.exitcode

    def kill(self):
        self.process.kill()
        self.wait()


def command_line(*arguments):
    from fastcolor_ooc import cli

    sys.argv = ["fastcolor-ooc", *arguments]
    cli.main()


def serve_dask(role, options):
    import dask
    import distributed

    from fastcolor_ooc.files import requests

    # An idle process would otherwise watch itself a hundred times a second.
    quiet = {"worker.profile.enabled": False, "admin.tick.interval": "1s"}
    quiet |= {"admin.system-monitor.interval": "10s", "worker.memory.monitor-interval": "10s"}
    dask.config.set({f"distributed.{name}": value for name, value in quiet.items()})
    requests._FIRST_PAUSE = FIRST_PAUSE

    async def serve():
        local = {"host": HOST, "dashboard": False, "dashboard_address": f"{HOST}:0"}
        async with getattr(distributed, role)(**local, **options) as server:
            await server.finished()

    asyncio.run(serve())


class Dask:
    """A scheduler and its workers, each a process."""

    def __init__(self, folder, stack, settings, **options):
        from distributed import Client

        self.folder, self.stack, self.workers = folder, stack, []
        self.environment = without_aws(os.environ) | settings
        file = folder / "scheduler.json"
        self.scheduler = self._start("Scheduler", port=0, scheduler_file=str(file))

        def address():
            with suppress(OSError, ValueError):
                return json.loads(file.read_text())["address"]

        self.address = wait_until(address)
        self.client = stack.enter_context(Client(self.address, set_as_default=False, **options))

    def staff(self, count, threads=1):
        """Start workers until `count` are alive."""
        self.workers = [worker for worker in self.workers if worker.process.is_alive()]
        options = {"nthreads": threads, "local_directory": str(self.folder)}
        while len(self.workers) < count:
            self.workers.append(self._start("Worker", scheduler_ip=self.address, **options))
        ids = {worker.pid for worker in self.workers}
        wait_until(lambda: len(self.client.nthreads()) == count)
        assert set(self.client.run(os.getpid).values()) == ids

    def kill(self, pid):
        (worker,) = (worker for worker in self.workers if worker.pid == pid)
        worker.kill()

    def _start(self, role, **options):
        log = self.folder / f"{role}.log"
        child = Forked(serve_dask, role, options, environment=self.environment, log=log)
        self.stack.callback(child.kill)
        return child


@pytest.fixture(scope="session")
def s3_session():
    pytest.importorskip("s3fs", reason="needs the extra [s3]")
    with FlakyS3() as server:
        server.reset()
        yield server


@pytest.fixture
def s3(s3_session, monkeypatch):
    """The server that this process and its children take for S3."""
    use_s3(s3_session.port, monkeypatch)
    try_quickly(monkeypatch)
    s3_session.reset()
    yield s3_session
    s3_session.reset()


@pytest.fixture
def bucket(s3):
    s3.buckets[name := f"bucket-{secrets.token_hex(4)}"] = s3.objects = {}
    yield f"s3://{name}"
    del s3.buckets[name]


@pytest.fixture(scope="session")
def moto_port(tmp_path_factory):
    log = tmp_path_factory.mktemp("moto") / "log"
    with (
        log.open("w") as output,
        process("moto.server", "-H", HOST, "-p", 0, stdout=output, stderr=output) as moto,
    ):
        ready = re.compile(rf"{HOST}:(\d+)").search
        wait_until(lambda: moto.poll() is not None or ready(log.read_text()))
        assert moto.poll() is None, log.read_text()
        yield int(ready(log.read_text())[1])


@pytest.fixture
def moto_bucket(moto_port, monkeypatch):
    """A bucket on an S3 server that we did not write."""
    use_s3(moto_port, monkeypatch)
    connection = http.client.HTTPConnection(HOST, moto_port)
    connection.request("PUT", f"/{(name := f'bucket-{secrets.token_hex(4)}')}")
    assert connection.getresponse().status == 200
    connection.close()
    return f"s3://{name}"


@pytest.fixture
def web(tmp_path, monkeypatch):
    try_quickly(monkeypatch)
    monkeypatch.setenv("no_proxy", HOST)
    with Web(Site) as site:
        site.reset()
        site.folder, site.url = tmp_path / "site", f"http://{HOST}:{site.port}"
        site.folder.mkdir()
        yield site


@pytest.fixture
def impatient(monkeypatch):
    """Remote storage is given up on after a moment."""
    monkeypatch.setattr("fastcolor_ooc.files.requests.PATIENCE_SECONDS", 0.02)
