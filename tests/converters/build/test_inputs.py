"""Test opening inputs: containers, pipes, several files at once, and invalid options."""

import gzip
import io
import os
import subprocess
import sys
import threading

import pytest

from fastcolor_ooc.converters.source import IdRange
from tests.converters import writers
from tests.converters.reading import read, refusal, save
from tests.converters.writers import CODECS, lines, tar_of, zip_of

N = 30
EDGES = writers.random_edges(N, 90, seed=1)
FILES = writers.formats(N, EDGES)
ARCHIVES = {
    "zip": zip_of,
    "tar": tar_of,
    "tgz": lambda files: gzip.compress(tar_of(files)),
    "tar.bz2": lambda files: CODECS["bz2"](tar_of(files)),
}


def pack(folder, files, container):
    if container in ARCHIVES:
        members = {f"set/{name}": data for name, data in files.items()}
        return save(folder, ARCHIVES[container]({"set/README": b"Read me.", **members}), "packed")
    paths = [save(folder, data, name) for name, data in files.items()]
    if container in CODECS:
        data = writers.in_two(CODECS[container])(paths[0].read_bytes())
        paths[0].unlink()
        return save(folder, data, f"{paths[0].name}.{container}")
    return folder if container == "folder" else paths[0]


@pytest.mark.parametrize("container", ["file", "folder", *CODECS, *ARCHIVES])
@pytest.mark.parametrize("kind", FILES)
def test_every_format_in_every_container_is_the_same_graph(tmp_path, kind, container):
    path, shift = pack(tmp_path, FILES[kind], container), kind == "webgraph"
    for part_bytes, whole_files in (100, False), (1 << 20, True):
        graph = read(path, part_bytes=part_bytes, whole_files=whole_files)
        assert graph.edges == {frozenset((u - shift, v - shift)) for u, v in EDGES}
        assert graph.labels == {v - shift for v in range(1, N + 1)}


@pytest.fixture
def pipe(monkeypatch):
    def fill(data):
        data = data.encode() if isinstance(data, str) else data
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return "-"

    return fill


@pytest.mark.parametrize("compress", [bytes, gzip.compress])
@pytest.mark.parametrize("kind", sorted(set(FILES) - {"webgraph", "parquet"}))
def test_standard_input(pipe, kind, compress):
    graph = read(pipe(compress(next(iter(FILES[kind].values())))), part_bytes=100)
    assert graph.edges == set(map(frozenset, EDGES))
    assert graph.source.file_infos is None


def test_named_pipe(tmp_path):
    path = tmp_path / "pipe"
    os.mkfifo(path)
    writer = threading.Thread(target=path.write_text, args=[lines(EDGES) * 300])
    writer.start()
    assert read(path, part_bytes=5000).arcs == EDGES * 300
    writer.join()


@pytest.mark.parametrize("data", [FILES["parquet"]["g.parquet"], zip_of({"g": b"1 2\n"})])
def test_a_pipe_of_what_needs_seeking_is_refused(pipe, data):
    assert "save it as a file" in refusal(pipe(data))


@pytest.mark.parametrize("part_bytes", [999, 1 << 20])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("quote", ["", '"'])
@pytest.mark.parametrize("way", ["file", "gzip", "utf-16", "pipe"])
def test_an_error_names_its_line(tmp_path, pipe, way, quote, end, part_bytes):
    text = f"# note{end}a,b{end}" + f"{quote}1{quote},2{end}{end}" * 15000 + f"oops{end}3,4{end}"
    data = gzip.compress(text.encode()) if way == "gzip" else text.encode()
    data = text.encode(way) if way == "utf-16" else data
    path = pipe(data) if way == "pipe" else save(tmp_path, data)
    assert ", line 30003: 'oops' has too few columns" in refusal(path, part_bytes=part_bytes)


def test_a_late_name_makes_all_labels_text(tmp_path, pipe):
    text = "007 2\n" * 20000 + "2 last"
    assert read(save(tmp_path, text)).edges == {frozenset(("007", "2")), frozenset(("2", "last"))}
    message = refusal(pipe(text))
    assert "standard input, line 20001" in message
    assert "--labels text" in message
    assert read(pipe(text), labels="text").arcs[-1] == ("2", "last")


def test_files_of_different_layouts_make_one_graph(tmp_path):
    first = save(tmp_path, "target;source\n2;1\n", "a.csv")
    second = save(tmp_path, writers.parquet(writers.table([(2, 3)])), "b.parquet")
    assert read(first, second).arcs == [(1, 2), (2, 3)]
    names = save(tmp_path, "3 x\n", "c.txt")
    assert read(first, second, names).arcs == [("1", "2"), ("2", "3"), ("3", "x")]


def test_pieces_of_a_table_with_one_header(tmp_path):
    pieces = save(tmp_path, "when,from,to\n9,1,2\n", "aa"), save(tmp_path, "9,2,3\n", "ab")
    assert "--columns 2,3" in refusal(*pieces)
    assert read(*pieces, columns=(2, 3)).arcs == [(1, 2), (2, 3)]


def test_a_label_outside_the_given_ids_is_a_bad_line(tmp_path):
    path = save(tmp_path, "0 1\n1 2\n2 3\n")
    assert "line 3: '2 3' has id 3, outside" in refusal(path, ids=IdRange(0, 3))
    graph = read(path, ids=IdRange(0, 3), skip_bad_lines=True)
    assert (graph.arcs, graph.tally.bad) == ([(0, 1), (1, 2)], 1)


@pytest.mark.parametrize(("label", "last"), [(9, "9"), (b"nine", "nine")])
def test_an_unknown_vertex_is_traced_to_its_line(tmp_path, label, last):
    edges = save(tmp_path, f"1 2\n\n2 {last}\n{last} 1\n", "g.e")
    save(tmp_path, f"1\n2\n{last}{last}\n", "g.v")
    assert f"{edges}, line 3: '2 {last}'" in str(read(edges).source.unknown_vertex(label))


@pytest.mark.parametrize(
    "options",
    [
        {"format": "xlsx"},
        {"labels": "names"},
        {"encoding": "klingon"},
        {"encoding": "base64"},
        {"delimiter": "::"},
        {"columns": ("1", "1")},
        {"columns": ("0", "1")},
        {"columns": ("1",)},
    ],
)
def test_a_wrong_option_is_named(tmp_path, options):
    assert f"--{next(iter(options))}" in refusal(save(tmp_path, "1 2\n"), **options)


def test_integer_text_does_not_import_pyarrow(tmp_path):
    code = (
        "import sys; from fastcolor_ooc.converters.build.inputs import *;"
        " from fastcolor_ooc.converters.source import Tally;"
        " source = open_source(sys.argv[1:],"
        " ReadOptions()); [list(p.batches(Tally())) for p in source.edge_parts(99, False, None)];"
        " sys.exit('pyarrow' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, save(tmp_path, "1 2\n")], check=True)


@pytest.mark.parametrize("name", ["x.gz", "x.txt.zst", "x.parquet", "x.mtx", "x.zip"])
def test_a_failed_download_is_no_empty_graph(tmp_path, name):
    assert "is empty" in refusal(save(tmp_path, "", name))


def test_skipping_every_line_is_an_error(tmp_path):
    assert "every line" in refusal(save(tmp_path, "# note\n1\n2\n"), skip_bad_lines=True)


def test_a_column_past_the_last(tmp_path):
    assert "--columns" in refusal(save(tmp_path, "1,2\n"), columns=(1, 5))


@pytest.mark.parametrize(
    "option",
    [{"header": "no"}, {"delimiter": 1}, {"encoding": 8}, {"skip_bad_lines": "no"}, {"columns": 1}],
)
def test_an_option_of_the_wrong_type(tmp_path, option):
    assert f"{next(iter(option))} takes" in refusal(save(tmp_path, "1,2\n"), **option)
