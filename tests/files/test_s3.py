"""Test the ways in which S3, and storage compatible with it, behaves unlike a disk."""

import pytest

import fastcolor_ooc as fc
from fastcolor_ooc.base import budget
from fastcolor_ooc.files import locate
from scripts.soak.s3_server import Reply, document, more


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.tsv").write_text("1 2\n2 3\n")
    return tmp_path / "edges.tsv"


def test_an_empty_first_page_is_not_an_empty_folder(s3, bucket, edges):
    s3.objects |= (theirs := {"mine/data/table.csv": b"1", "mine/labels": b"2"})
    s3.rule = lambda r: "list-type" in r.path and "token" not in r.path and document(more(""))
    with pytest.raises(fc.InputError, match="not a store"):
        fc.convert(edges, f"{bucket}/mine")
    assert s3.objects == theirs


def test_a_listing_that_hides_files_does_not_get_them_deleted(s3, bucket, edges):
    s3.objects["mine/data/table.csv"] = b"1"
    s3.rule = lambda r: "prefix=mine%2F&" in f"{r.path}&" and document("")
    fc.convert(edges, f"{bucket}/mine")
    assert s3.objects["mine/data/table.csv"] == b"1"


def test_a_listing_that_cannot_go_on_is_a_failure(s3, bucket, impatient):
    s3.rule = lambda request: document("<IsTruncated>true</IsTruncated>")
    with pytest.raises(fc.BusyError, match="broke off"):
        locate(f"{bucket}/folder").children()


@pytest.mark.parametrize(
    ("beside", "name", "count"),
    [
        (b"", "edges", 2),
        (b"", "", 2),
        (b"7 8\n", "edges/", 2),
        (b"7 8\n", "", 3),
        (b"7 8\n", "e*", 3),
    ],
)
def test_a_file_does_not_hide_the_folder_of_its_name(s3, bucket, tmp_path, beside, name, count):
    s3.objects |= {"edges": beside, "edges/": b"", "edges/part-0": b"1 2\n2 3\n"}
    assert fc.convert(f"{bucket}/{name}", tmp_path / "g.zarr").edges == count


def test_a_name_that_may_mean_either_is_refused(s3, bucket, tmp_path):
    s3.objects |= {"edges": b"7 8\n", "edges/part-0": b"1 2\n"}
    with pytest.raises(fc.InputError, match="both a file and a folder"):
        fc.convert(f"{bucket}/edges", tmp_path / "g.zarr")


def test_a_file_is_read_without_the_right_to_list(s3, bucket, tmp_path):
    s3.objects["edges"] = b"7 8\n"
    s3.rule = lambda request: "list-type" in request.path and (403, "AccessDenied")
    assert fc.convert(f"{bucket}/edges", tmp_path / "g.zarr").edges == 1


@pytest.mark.parametrize("name", ["in", "in/part-*", "i*/part-*", "in/**"])
def test_keys_with_two_slashes_are_read(s3, bucket, tmp_path, name):
    s3.objects |= {"in/part-0": b"1 2\n", "in//part-0": b"2 3\n", "in///part-1": b"3 4\n"}
    s3.objects["in//"] = b""
    assert fc.convert(f"{bucket}/{name}", tmp_path / "g.zarr").edges == 3
    locate(f"{bucket}/in").remove()
    assert not s3.objects


@pytest.mark.parametrize("answer", [(400, "ExpiredToken"), (403, "InvalidAccessKeyId")])
def test_credentials_that_expire_are_read_again(s3, bucket, tmp_path, monkeypatch, answer):
    def issue(key):
        file.write_text(f"[default]\naws_access_key_id={key}\naws_secret_access_key=dummy\n")

    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(file := tmp_path / "credentials"))
    issue("first")
    (place := locate(f"{bucket}/file")).write(b"x")
    issue("second")
    s3.rule = lambda request: "first" in request.headers["Authorization"] and answer
    assert place.file_info().size == 1


@pytest.mark.parametrize(
    ("code", "error"), [("ExpiredToken", fc.BusyError), ("AccessDenied", fc.InputError)]
)
def test_a_job_that_loses_its_access_keeps_its_work(s3, bucket, edges, impatient, code, error):
    s3.rule = lambda r: (r.command, r.path[-11:]) == ("PUT", "g/zarr.json") and (403, code)
    with pytest.raises(error):
        fc.convert(edges, f"{bucket}/g")
    s3.reset()
    assert fc.convert(edges, f"{bucket}/g").edges == 2
    assert not [path for method, path in s3.requests if method == "PUT" and "indices/c" in path]


def test_the_region_of_aws_region_is_signed_for(s3, bucket, monkeypatch):
    monkeypatch.setenv("AWS_REGION", "eu-north-1")
    s3.rule = lambda r: "/eu-north-1/" not in r.headers["Authorization"] and (400, "WrongRegion")
    locate(f"{bucket}/file").write(b"x")
    assert s3.objects == {"file": b"x"}


@pytest.mark.parametrize("answer", [(400, "MissingContentMD5"), (501, "NotImplemented")])
def test_a_folder_is_deleted_where_batches_are_refused(s3, bucket, answer):
    s3.objects |= {f"folder/{n}": b"x" for n in range(35)} | {"folder2": b"x"}
    s3.rule = lambda request: request.command == "POST" and answer
    locate(f"{bucket}/folder").remove()
    assert list(s3.objects) == ["folder2"]


def test_upload_parts_are_equal_up_to_the_last_that_s3_takes(s3, bucket, monkeypatch):
    monkeypatch.setattr(budget, "UPLOAD_PART_BYTES", 10)
    monkeypatch.setattr("fastcolor_ooc.files.s3._MOST_PARTS", 6)
    file = locate(f"{bucket}/file")
    file.write(b"a" * 7, b"b" * 31, b"c" * 22)
    with pytest.raises(fc.InputError, match="write it to a disk"):
        file.write(bytes(61))
    assert file.read() == b"a" * 7 + b"b" * 31 + b"c" * 22 and not s3.uploads


def test_a_long_pause_that_s3_asks_for_ends_the_job(s3, bucket):
    s3.rule = lambda request: Reply(503, {"Retry-After": 3600})
    with pytest.raises(fc.BusyError, match="pause of 3600 s"):
        locate(f"{bucket}/file").read()
