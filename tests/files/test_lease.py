import json
import subprocess
import sys
import threading
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest
from fsspec.implementations.memory import MemoryFileSystem

from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files import lease, locate
from tests.servers import wait_until


@pytest.fixture
def lock(bucket):
    return locate(f"{bucket}/store/.lock")


def another_machine(lock, seconds):
    owner = {"token": "theirs", "expires": time.time() + seconds, "host": "far", "pid": 1}
    lock.ask(lambda: lock.put(json.dumps(owner).encode()))


def test_a_second_holder_is_refused_until_the_first_has_left(s3, lock):
    s3.fail(0.15)
    for _ in range(4):
        with lock.lock("it"), pytest.raises(BusyError, match="it is in use"), lock.lock("it"):
            pass
    assert not lock.exists() and s3.faults


def test_of_two_that_find_it_free_one_gets_it(s3, lock):
    both_writing, both_tried = (threading.Barrier(2, timeout=20) for _ in range(2))
    puts = []

    def second_writes_late(request):
        if request.command == "PUT":
            puts.append(request)
            if both_writing.wait():
                wait_until(holding.is_set)

    def take(_):
        try:
            with lock.lock("it"):
                holding.set()
                both_tried.wait()
                return True
        except BusyError:
            both_tried.wait()
            return False

    holding, s3.rule = threading.Event(), second_writes_late
    with ThreadPoolExecutor(2) as pool:
        assert sorted(pool.map(take, range(2))) == [False, True] and len(puts) == 2


def test_it_works_where_writes_have_no_conditions(s3, lock):
    s3.rule = lambda r: (501, "NotImplemented") if "If-None-Match" in r.headers else None
    with lock.lock("it"), pytest.raises(BusyError), lock.lock("it"):
        pass


def test_it_is_renewed_while_held(lock, monkeypatch):
    monkeypatch.setattr(lease, "TERM_SECONDS", 0.6)
    with lock.lock("it"):
        first = json.loads(lock.read())["expires"]
        wait_until(lambda: json.loads(lock.read())["expires"] > first + 0.2, 20)


def test_only_an_expired_lease_is_taken_over(lock):
    another_machine(lock, 1000)
    with pytest.raises(BusyError), lock.lock("it"):
        pass
    another_machine(lock, -1)
    with lock.lock("it"):
        assert json.loads(lock.read())["token"] != "theirs"


def test_it_works_where_conditions_take_an_etag_without_quotes(s3, lock, impatient):
    def unquoted_only(request):
        if tag := request.headers["If-Match"]:
            request.headers.replace_header("If-Match", f'"{tag}"')

    s3.rule = unquoted_only
    another_machine(lock, -1)
    with lock.lock("it"):
        (lock.parent / "file").write(b"x", durable=True)
    assert list(s3.objects) == ["store/file"]


def test_a_file_that_is_no_lease_is_not_written_over(lock):
    lock.write(b'{"owner": "another program"}')
    with pytest.raises(InputError, match="in the way"), lock.lock("it"):
        pass
    assert lock.read() == b'{"owner": "another program"}'


class Cloud(MemoryFileSystem):
    """Imitates the conditional writes of gcsfs and adlfs.

    A rival's lease arrives just before ours.
    """

    async_impl, cachable, base = True, False, "https://cloud/storage/v1/"
    rival = None

    @classmethod
    def _strip_protocol(cls, path):
        return path.rpartition("://")[2]

    def info(self, path, **_):
        return super().info(path) | {"etag": str(hash(self.cat_file(path)))}

    def call(self, method, url, *, uploadType, name, ifGenerationMatch, data):
        assert (method, url) == ("POST", "https://cloud/upload/storage/v1/b/bucket/o")
        new = ifGenerationMatch == "0"
        self.pipe_file(f"bucket/{name}", data, not new, None if new else ifGenerationMatch, "same")

    def pipe_file(self, path, data, overwrite=True, etag=None, match_condition=None):
        if rival := Cloud.rival:
            Cloud.rival = None
            super().pipe_file(path, rival)
        if not overwrite and self.exists(path):
            raise FileExistsError(path)
        if etag and match_condition == "same" and etag != self.info(path)["etag"]:
            raise FileExistsError(path)
        super().pipe_file(path, data)


@pytest.mark.parametrize("expired", [False, True])
@pytest.mark.parametrize("scheme", ["gs", "abfs"])
def test_on_other_clouds_a_rival_that_writes_first_keeps_it(scheme, expired, monkeypatch):
    conditions = types.SimpleNamespace(IfNotModified="same")
    monkeypatch.setitem(
        sys.modules, "azure.core", types.SimpleNamespace(MatchConditions=conditions)
    )
    monkeypatch.setitem(sys.modules["fsspec.registry"]._registry, scheme, Cloud)
    monkeypatch.setattr(Cloud, "store", {})
    lock = locate(f"{scheme}://bucket/store/.lock")
    with lock.lock("it"):
        assert lock.exists()
    if expired:
        another_machine(lock, -1)
    Cloud.rival = json.dumps({"token": "rival", "expires": 2e10, "host": "far"}).encode()
    with pytest.raises(BusyError, match="in use"), lock.lock("it"):
        pass
    assert json.loads(lock.read())["token"] == "rival"


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it has to expire")
def test_a_dead_holder_on_this_machine_blocks_nobody(lock):
    with lock.lock("it"):
        owner = json.loads(lock.read())
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
        lock.write(json.dumps(owner | {"pid": other.pid}).encode())
        with pytest.raises(BusyError), lock.lock("it"):
            pass
    assert lock.exists()
    with lock.lock("it"):
        pass


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere it has to expire")
def test_a_lease_that_could_not_be_released_does_not_block_its_own_process(s3, lock, impatient):
    with lock.lock("it"):
        s3.rule = lambda request: "drop"
    s3.rule = lambda request: None
    assert lock.exists()
    with lock.lock("it"):
        pass


def test_a_holder_that_lost_it_changes_nothing(lock):
    pointer = lock.parent / "result/zarr.json"
    with lock.lock("it"):
        pointer.write(b"old", durable=True)
        another_machine(lock, 1000)
        for change in (lambda: pointer.write(b"new", durable=True), pointer.write, pointer.remove):
            with pytest.raises(BusyError, match="another job took it"):
                change()
    assert pointer.read() == b"old" and json.loads(lock.read())["token"] == "theirs"
