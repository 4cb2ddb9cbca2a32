import asyncio
import base64
import gzip
import itertools
import random
import re
import shutil
import subprocess
import time
import traceback
from email.utils import formatdate
from types import SimpleNamespace

import pytest

import fastcolor_ooc
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files import locate, requests
from fastcolor_ooc.store.graph import is_store
from scripts.soak.s3_server import Reply, ranged
from tests.conftest import ROOT

DATA = random.Random(2).randbytes(400_000)


@pytest.fixture(params=["ranges", "no ranges", "no length"])
def file(request, web, monkeypatch):
    monkeypatch.setattr(budget, "RANGE_BYTES", 2**15)
    web.ranges, web.length = request.param == "ranges", request.param != "no length"
    (web.folder / "file").write_bytes(DATA)
    return locate(f"{web.url}/file")


def test_any_server_gives_the_right_bytes_despite_faults(web, file):
    web.fail(0.35)
    assert file.exists() and not file.is_folder() and not (file.parent / "absent").exists()
    for _ in range(4):
        assert file.read(1000, 1010) == DATA[1000:1010] and file.read(399_000) == DATA[399_000:]
        with file.open() as stream:
            assert stream.read() == DATA
    assert web.faults > 2


def test_only_a_file_with_a_length_can_be_read_from_anywhere(web, file):
    with file.open() as stream:
        assert stream.seekable() == web.length == (file.file_info() is not None)
        for start in (300_000, 5, 399_999) if web.length else ():
            stream.seek(start)
            assert stream.read(20_000) == DATA[start : start + 20_000]


def test_a_stream_is_not_resumed_in_other_content(web, file):
    web.fault = lambda kinds: "cut" if len(web.requests) == 2 else None
    with file.open() as stream, pytest.raises(InputError, match="changed while"):
        stream.read(10)
        (web.folder / "file").write_bytes(DATA[::-1] + b"!")
        stream.read()


@pytest.mark.parametrize(("refusal", "error"), [(403, InputError), (503, BusyError)])
def test_secrets_reach_the_server_and_nothing_else(web, impatient, refusal, error):
    secret = "hunter" + "2"
    file = locate(web.url.replace("//", f"//me:{secret}@") + f"/store?sig={secret}%2F") / "x"
    web.refusal = refusal
    with pytest.raises(error) as caught:
        file.read()
    login = "Basic " + base64.b64encode(f"me:{secret}".encode()).decode()
    assert web.requests[0] == (f"/store/x?sig={secret}%2F", login)
    assert secret not in "".join(traceback.format_exception(caught.value))


def test_the_web_is_read_only(web):
    file = locate(f"{web.url}/file")
    assert not file.is_writable()
    for attempt in (file.write, file.remove, lambda: file.lock("it")):
        with pytest.raises(InputError, match="read-only"):
            attempt()
    assert not web.requests


@pytest.fixture
def plain(web, monkeypatch):
    monkeypatch.setattr(budget, "RANGE_BYTES", 2**15)
    (web.folder / "file").write_bytes(DATA)
    return locate(f"{web.url}/file")


def read_all(file):
    with file.open() as stream:
        return stream.read()


@pytest.mark.parametrize(
    ("given", "sent"),
    [("/file?sig=a%2Fb%3D%7e&x=%3a,", "/file?sig=a%2Fb%3D%7e&x=%3a,"), ("/a b", "/a%20b")],
)
def test_a_redirect_is_followed_as_it_is_spelled(web, plain, given, sent):
    (web.folder / "a%20b").write_bytes(DATA)
    web.rule = lambda request: request.path == "/link" and Reply(302, {"Location": web.url + given})
    assert (plain.parent / "link").read(0, 9) == DATA[:9]
    assert web.requests[-1][0] == sent


@pytest.mark.parametrize("dated", [False, True])
def test_a_server_gets_the_pause_that_it_asks_for(web, plain, monkeypatch, dated):
    async def sleep(seconds):
        pauses.append(seconds)

    def after(seconds):
        return formatdate(time.time() + seconds, usegmt=True) if dated else seconds

    pauses, answers = [], [Reply(503, {"Retry-After": after(n)}) for n in (100, 3600)]
    monkeypatch.setattr(requests, "asyncio", SimpleNamespace(**vars(asyncio) | {"sleep": sleep}))
    web.rule = lambda request: answers and answers.pop()
    with pytest.raises(BusyError, match="asks for a pause"):
        plain.read()
    assert plain.read() == DATA and pauses == [pytest.approx(100, abs=30)]


def test_a_range_that_comes_in_part_is_asked_for_to_its_end(web, plain):
    web.longest = 20_000
    assert read_all(plain) == DATA
    assert plain.read(5, 90_000) == DATA[5:90_000] and plain.read(350_000) == DATA[350_000:]


def test_another_range_than_was_asked_for_is_never_taken_for_it(web, plain, impatient):
    web.rule = lambda request: ranged(DATA, "bytes=100-199", {})
    assert plain.read(150, 160) == DATA[150:160]
    with pytest.raises(BusyError, match="another range"):
        plain.read(50, 60)


@pytest.mark.parametrize("mirrors", ["in turn, undated", "ever new, dated"])
@pytest.mark.parametrize("ranges", [True, False])
def test_mirrors_with_their_own_etags_serve_one_file(web, plain, mirrors, ranges):
    tags = itertools.cycle("abc") if "in turn" in mirrors else itertools.count()
    date = None if "undated" in mirrors else formatdate(10**9, usegmt=True)
    web.ranges = ranges
    web.headers_for = lambda file: {"ETag": f'"{next(tags)}"', "Last-Modified": date}
    file_info = plain.file_info()
    assert read_all(plain) == DATA and plain.file_info() == file_info


def test_new_content_of_the_same_size_and_second_is_no_mirror(web, plain):
    date = formatdate(usegmt=True)
    web.headers_for = lambda file: {"ETag": file.read_bytes()[:4].hex(), "Last-Modified": date}
    file_info = plain.file_info()
    with plain.open() as stream, pytest.raises(InputError, match="changed while"):
        stream.read(10)
        (web.folder / "file").write_bytes(DATA[::-1])
        stream.read()
    assert plain.file_info() != file_info


@pytest.mark.parametrize("kind", ["text/plain", "text/html"])
@pytest.mark.parametrize("unknown", [400, 403, 500, 200])
def test_an_input_is_read_whatever_becomes_of_other_names(web, tmp_path, impatient, unknown, kind):
    (web.folder / "edges").write_text("1 2\n2 3\n")
    web.headers_for = lambda file: {"ETag": "1", "Content-Type": kind}
    web.rule = lambda request: request.path != "/edges?sig=a%2F" and Reply(unknown, {}, b"<html>")
    assert fastcolor_ooc.convert(f"{web.url}/edges?sig=a%2F", tmp_path / "g.zarr").edges == 2
    assert kind == "text/html" or {path for path, _ in web.requests} == {"/edges?sig=a%2F"}


@pytest.mark.parametrize("index", [403, 404, 500, 200])
def test_a_store_is_known_whatever_its_folder_answers(web, index):
    fastcolor_ooc.convert([([1], [2])], web.folder / "graph")
    page = Reply(index, {"Content-Type": "text/html"}, b"<html>")
    web.rule = lambda request: request.path == "/graph" and page
    assert is_store(locate(f"{web.url}/graph"))


@pytest.mark.skipif(not shutil.which("curl"), reason="the documented commands use curl")
def test_the_common_crawl_recipe_gets_every_shard_or_stops(web, tmp_path):
    docs = (ROOT / "docs/guides/crawlers.md").read_text("utf-8")
    (commands,) = re.findall(r"```sh\n([^`]*data\.commoncrawl\.org[^`]*?)fastcolor-ooc", docs)
    commands = commands.replace("https://data.commoncrawl.org", web.url)
    assert "https:" not in commands
    trouble = {"/edges-1.gz": [503, 404]}

    def serve(request):
        if answers := trouble.get(request.path):
            return Reply(answers.pop())
        kind = re.search("edges|vertices", request.path)[0]
        listed = gzip.compress("".join(f"{kind}-{n}.gz\n" for n in range(3)).encode())
        return Reply(200, {}, listed if ".paths" in request.path else b"shard")

    web.rule = serve
    assert subprocess.run(["sh", "-c", commands], cwd=tmp_path, check=False).returncode
    subprocess.run(["sh", "-c", commands], cwd=tmp_path, check=True)
    assert [file.read_bytes() for file in tmp_path.glob("host/*/*")] == [b"shard"] * 6


def test_reading_at_the_end_again_and_again_logs_nothing(file, caplog):
    with file.open() as stream:
        assert stream.read() == DATA
        assert [stream.read(1) for _ in range(10)] == [b""] * 10
    assert not caplog.records
