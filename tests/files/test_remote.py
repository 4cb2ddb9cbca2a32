import pickle
import random
import sys
import threading

import numpy as np
import pytest

from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files import LocalPath, locate
from fastcolor_ooc.runtime.spill import DamagedScratch, read_segments
from tests.servers import HOST, unused_port

DATA = random.Random(1).randbytes(300_000)


@pytest.fixture(params=["file", "bucket", "moto_bucket", "memory"])
def folder(request, tmp_path):
    if request.param.endswith("bucket"):
        return locate(request.getfixturevalue(request.param)) / "a folder"
    return locate(f"{request.param}://{tmp_path}/a folder")


def test_every_kind_of_location_behaves_like_a_disk(folder):
    file = folder / "deep/a+b%20.bin"
    assert not folder.exists() and not file.exists() and folder.is_writable()
    for attempt in (file.read, file.file_info, file.open):
        with pytest.raises(FileNotFoundError):
            attempt()
    file.write(DATA[:9], np.frombuffer(DATA[9:], np.uint8))
    (folder / "empty").write()
    (folder / "deeper").write(b"x")
    assert pickle.loads(pickle.dumps(file)).read() == DATA
    assert [file.read(5, 9), file.read(7, 7), file.read(299_990, 10**6), file.read(10**6)] == [
        *(DATA[5:9], b"", DATA[299_990:], b"")
    ]
    assert (folder / "empty").read(0, 2) == b""
    assert [(child.name, child.is_folder()) for child in folder.children()] == [
        *(("deep", True), ("deeper", False), ("empty", False))
    ]
    assert file.parent.parent == folder and folder.file_info() is None
    with file.open() as stream:
        assert stream.read(10) == DATA[:10]
        assert stream.seek(-100_000, 2) == 200_000 and stream.read() == DATA[200_000:]
        assert stream.seek(3) == 3 and stream.read() == DATA[3:]
    before = file.file_info()
    file.write(DATA[::-1])
    assert before.size == len(DATA) and file.file_info() != before
    (folder / "deep").remove()
    (folder / "empty").remove()
    (folder / "absent").remove()
    assert [child.name for child in folder.children()] == ["deeper"]


def test_patterns_match_as_in_a_shell(folder):
    for name in ("p-1.gz", "p-22.gz", ".p-3.gz", "x/p-4.gz", "x/y/p-5.gz", "x/q.txt"):
        (folder / name).write(b"1")
    for pattern, names in {
        "*.gz": "p-1.gz p-22.gz",
        "p-?.gz": "p-1.gz",
        "p-[2-9]*": "p-22.gz",
        "*/*.gz": "p-4.gz",
        "**/p-*": "p-1.gz p-22.gz p-4.gz p-5.gz",
        "nowhere/*": "",
    }.items():
        assert [match.name for match in (folder / pattern).matches()] == names.split()


@pytest.mark.parametrize("size", [100, 6 * 2**20])
def test_a_file_appears_whole_or_not_at_all(folder, size):
    file, content = folder / "file", (DATA * 21)[:size]
    file.write(b"old")
    with pytest.raises(ZeroDivisionError), file.create() as stream:
        stream.write(content)
        assert file.read() == b"old"
        raise ZeroDivisionError
    assert file.read() == b"old" and folder.children() == [file]
    file.write(content)
    assert file.read() == content


def test_faults_change_nothing(s3, bucket, monkeypatch):
    monkeypatch.setattr(budget, "RANGE_BYTES", 5000)
    file = locate(bucket) / "file"
    s3.fail(0.25)
    file.write(DATA)
    with file.open() as stream:
        assert stream.read() == DATA
    for _ in range(10):
        assert file.exists() and file.parent.children() == [file]
    assert s3.faults > 3


def test_an_upload_whose_last_answer_is_lost_still_counts(s3, bucket):
    lost = ["forget"]
    s3.rule = lambda r: r.command == "POST" and "uploadId" in r.path and lost and lost.pop()
    file = locate(bucket) / "large"
    file.write(DATA * 20)
    assert not lost and file.read() == DATA * 20


def test_a_file_that_changes_under_a_reader_is_refused(bucket):
    file = locate(bucket) / "file"
    file.write(DATA)
    with file.open() as stream, pytest.raises(InputError, match="changed while"):
        stream.read(10)
        file.write(DATA[::-1])
        stream.read()


@pytest.mark.parametrize(
    ("answer", "error", "words"),
    [
        ((403, "AccessDenied"), InputError, "denied"),
        ((404, "NoSuchBucket"), InputError, "no bucket"),
        ((404, None), InputError, "404"),
        ((500, "InternalError"), BusyError, "cannot reach"),
        ("drop", BusyError, "cannot reach"),
    ],
)
def test_a_failure_is_never_taken_for_absence(s3, bucket, impatient, answer, error, words):
    file = locate(bucket) / "file"
    s3.rule = lambda request: answer
    for attempt in (file.read, file.exists, file.file_info, file.remove, file.write):
        with pytest.raises(error, match=words):
            attempt()


def test_a_missing_bucket_is_named_and_not_made(s3):
    for attempt in ("write", "read", "exists", "children", "is_writable"):
        with pytest.raises(InputError, match="no bucket 'nowhere'"):
            getattr(locate("s3://nowhere/file"), attempt)()


def test_a_refused_connection_invites_a_later_try(s3, monkeypatch, impatient):
    with unused_port() as port, pytest.raises(BusyError, match="cannot reach s3://bucket/file"):
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{HOST}:{port}")
        locate("s3://bucket/file").read()


def test_missing_credentials_name_the_settings(bucket, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    with pytest.raises(InputError, match="AWS_ACCESS_KEY_ID"):
        locate(f"{bucket}/file").read()


def test_small_reads_overlap(s3, bucket):
    file = locate(bucket) / "file"
    file.write(DATA)
    together = threading.Barrier(8, timeout=20)

    def hold_until_eight_are_here(request):
        together.wait()

    s3.rule = hold_until_eight_are_here
    pieces = read_segments((file, start, start + 10) for start in range(0, 160, 10))
    assert b"".join(pieces) == DATA[:160] and not together.broken
    s3.rule = lambda request: None
    with pytest.raises(DamagedScratch):
        list(read_segments([(file, 0, 5), (file.parent / "absent", 0, 5)]))


@pytest.mark.parametrize(
    ("url", "shown"),
    [
        ("https://me:hunter2@host:8080/a@b.gz?sig=hunter2#x", "https://host:8080/a@b.gz"),
        ("https://hunter2@host/a.gz", "https://host/a.gz"),
        ("https://me:hunter2/+x@host/a.gz", "https://host/a.gz"),
        ("HTTP://host:80/a@b?X-Amz-Signature=hunter2", "http://host:80/a@b"),
        ("ftp://me:hunter2@host/a?.gz", "ftp://host/a?.gz"),
        ("ftp://me@host/a/", "ftp://me@host/a"),
    ],
)
def test_secrets_are_never_shown(url, shown):
    location = locate(url)
    assert str(location) == location.identity == shown
    assert "hunter2" not in f"{location!r} {location / 'x'} {location.parent} {location.name}"


def test_a_query_that_chooses_the_file_is_part_of_its_identity():
    first, again, second = (
        locate(f"https://host/get?{query}").identity
        for query in ("id=one&sig=a", "id=one&sig=b", "id=two&sig=a")
    )
    assert first == again != second and "one" not in first


@pytest.mark.parametrize(
    ("query", "counts"),
    [
        *[(f"{name}={{}}", True) for name in ("st", "se", "sp", "expires", "policy", "pagetoken")],
        ("token=a&st={}", True),
        ("sig=a&pageToken={}", True),
        ("token={0}&access_token={0}&X-Amz-Date={0}&X-Goog-Date={0}", False),
        ("sv={0}&st={0}&se={0}&sr={0}&sp={0}&sig={0}", False),
        ("AWSAccessKeyId={0}&Expires={0}&Policy={0}&Signature={0}", False),
    ],
)
def test_only_credentials_stay_out_of_an_identity(query, counts):
    one, other = (locate(f"https://host/get?{query.format(value)}") for value in ("ohio", "utah"))
    assert (one.identity != other.identity) == counts
    assert "ohio" not in f"{one} {one.identity}"


@pytest.mark.parametrize(
    ("url", "words"),
    [
        ("s3://key:hunter2/x@bucket/file", "AWS_SECRET_ACCESS_KEY"),
        ("s3://", "names no bucket"),
        ("nonsense://me:hunter2@host/file", "unknown scheme"),
        ("simplecache::https://me:hunter2@host/file", "chain"),
    ],
)
def test_bad_urls_are_refused(url, words):
    with pytest.raises(InputError, match=words) as caught:
        locate(url)
    assert "hunter2" not in str(caught.value)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "fastcolor_ooc.files.s3", raising=False)
    monkeypatch.setitem(sys.modules, "botocore", None)
    with pytest.raises(InputError, match=r"pip install .*s3fs"):
        locate("s3://bucket/file")


def test_file_urls_are_local():
    assert locate("file:///a%20b/c") == locate("file://localhost/a b/c") == LocalPath("/a b/c")
