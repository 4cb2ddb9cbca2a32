import bz2
import gzip
import io
import tarfile
import zipfile
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pyarrow as pa
import pytest

from fastcolor_ooc.converters.build.inputs import open_source
from fastcolor_ooc.converters.containers import archives
from fastcolor_ooc.converters.containers.compression import Codec
from fastcolor_ooc.converters.source import ReadOptions, Tally
from fastcolor_ooc.converters.source.validate import size
from tests.converters.reading import read, refusal, save
from tests.converters.writers import parquet, tar_of, zip_of


def test_a_bz2_archive_is_read_past_its_first_graph(tmp_path):
    files = {"g/out.a": b"1 2\n", "g/README": b"", "g/out.b": b"2 3\n"}
    assert read(save(tmp_path, bz2.compress(tar_of(files)))).arcs == [(1, 2), (2, 3)]


def test_every_member_is_read_or_named(tmp_path):
    with tarfile.open(path := tmp_path / "g.tar", "w") as archive:
        for name, data in (("a", b"1 2"), ("a", b"2 3"), ("_b", b"3 4"), ("c", b"")):
            entry = tarfile.TarInfo(name)
            entry.size, entry.type = len(data), tarfile.REGTYPE if data else tarfile.SYMTYPE
            archive.addfile(entry, io.BytesIO(data))
    graph = read(path)
    assert graph.arcs == [(2, 3)]
    names = sorted(name.removeprefix(f"{path}:") for name in graph.source.left_out)
    assert names == ["_b", "a (replaced by a later member)", "c (a link or device)"]


def test_archives_that_were_joined(tmp_path):
    joined = tar_of({"a": b"1 2"}) + tar_of({"b": b"2 3"})
    assert "--ignore-zeros" in refusal(save(tmp_path, joined))


def test_the_directory_of_a_zip_is_read_once(tmp_path):
    path = save(tmp_path, zip_of({f"part-{n}": b"%d 0\n" % n for n in range(50)}))
    with mock.patch.object(zipfile, "ZipFile", wraps=zipfile.ZipFile) as spy:
        assert len(read(path).arcs) == 50
    assert spy.call_count == 1


@pytest.mark.parametrize("held_whole", [True, False])
def test_a_compressed_archive_is_inflated_a_few_times(tmp_path, monkeypatch, held_whole):
    """Parquet is read from its end, so each member steps back."""
    if not held_whole:
        monkeypatch.setattr(archives, "SMALL_MEMBER_BYTES", 9)
    member, counts = parquet(pa.table({"src": np.arange(5), "dst": np.arange(5) + 1})), []
    for members in (4, 12):
        files = {f"part-{n}.parquet": member for n in range(members)}
        path = save(tmp_path, gzip.compress(tar_of(files)))
        with mock.patch.object(Codec, "inflate", autospec=True, side_effect=Codec.inflate) as spy:
            assert len(read(path).arcs) == 5 * members
        counts.append(spy.call_count)
    assert counts[0] == counts[1]


def test_threads_that_take_turns_unpack_an_archive_once(tmp_path):
    files = {f"part-{n}.tsv": f"a{n}\tb\n".encode() * 200_000 for n in range(4)}
    source = open_source([str(save(tmp_path, gzip.compress(tar_of(files))))], ReadOptions())
    parts = source.edge_parts(2**21, False, None)
    with mock.patch.object(Codec, "inflate", autospec=True, side_effect=Codec.inflate) as spy:
        with ThreadPoolExecutor(1) as one, ThreadPoolExecutor(1) as other:
            made = [thread.submit(next, parts).result() for thread in (one, other, one, other)]
        assert spy.call_count <= 1
    assert sum(size(batch[0]) for part in made for batch in part.batches(Tally())) == 800_000
