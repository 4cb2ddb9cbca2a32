import os
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fastcolor_ooc import export, run
from fastcolor_ooc.base.errors import BusyError, InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.target import check_writable, replacing


def write(path, content):
    check_writable(locate(path))
    with replacing(locate(path)) as file:
        file.write(content)


def test_a_link_is_followed_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "new/folder/monday.csv", tmp_path / "latest.csv"
    link.symlink_to("new/folder/monday.csv")
    write(link, b"first")
    real.chmod(0o600)
    write(link, b"second")
    assert link.is_symlink()
    assert (real.read_bytes(), stat.S_IMODE(real.stat().st_mode)) == (b"second", 0o600)


def test_a_named_pipe_is_written_to(make_store, tmp_path):
    store, pipe = make_store([5, 6], [0, 1]), tmp_path / "pipe.parquet"
    os.mkfifo(pipe)
    with ThreadPoolExecutor() as pool:
        exported = pool.submit(export, store, pipe)
        table = pq.read_table(pa.BufferReader(pipe.read_bytes()))
    assert exported.result().rows == 2
    assert table.to_pydict() == {"vertex": [5, 6], "color": [0, 1]}
    assert pipe.is_fifo()


def test_parquet_goes_to_a_bucket(make_store, bucket):
    url = f"{bucket}/night/colors.parquet"
    export(make_store([5, 6], [0, 1]), url)
    table = pq.read_table(pa.BufferReader(locate(url).read()))
    assert table.to_pydict() == {"vertex": [5, 6], "color": [0, 1]}
    assert [child.name for child in locate(url).parent.children()] == ["colors.parquet"]


def test_places_that_cannot_be_written_are_refused(tmp_path):
    (tmp_path / "folder.csv").mkdir()
    (tmp_path / "file").touch()
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    faults = {
        "folder.csv": "folder",
        "new/": "folder",
        "file/c.csv": "cannot",
        "loop.csv": "circle",
    }
    for name, fault in faults.items():
        with pytest.raises(InputError, match=f"{fault}.*; give -o"):
            check_writable(locate(f"{tmp_path}/{name}"))


def test_colors_never_replace_an_input(tmp_path):
    edges, names, link = (tmp_path / f"{name}.csv" for name in ("edges", "names", "link"))
    edges.write_text("1,2\n")
    names.write_text("1,a\n2,b\n")
    link.symlink_to(edges)
    for output in (edges, names, link):
        with pytest.raises(InputError, match="is an input"):
            run(edges, output, names=names)
    assert (edges.read_text(), names.read_text()) == ("1,2\n", "1,a\n2,b\n")


def test_a_second_writer_is_refused(tmp_path):
    with replacing(locate(tmp_path / "c.csv")) as file:
        file.write(b"first")
        with pytest.raises(BusyError):
            write(tmp_path / "c.csv", b"second")
    assert (tmp_path / "c.csv").read_bytes() == b"first"


def test_what_a_killed_writer_left_is_cleared(tmp_path):
    file = tmp_path / "c[1].csv"
    script = """if True:
        import os, sys
        from fastcolor_ooc.files import locate
        from fastcolor_ooc.outputs.target import replacing
        with replacing(locate(sys.argv[1])):
            os._exit(0)"""
    subprocess.run([sys.executable, "-c", script, file], check=True)
    assert len(list(tmp_path.iterdir())) == 2
    assert not file.exists()
    write(file, b"whole")
    assert list(tmp_path.iterdir()) == [file]
