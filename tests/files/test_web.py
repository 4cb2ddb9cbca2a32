import base64
import random
import traceback

import pytest

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files import locate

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
        assert stream.seekable() == web.length == (file.stamp() is not None)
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
