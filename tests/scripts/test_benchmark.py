"""The benchmarks, each on a tiny input. They check their own results; no time is asserted."""

import gzip
import json
import os
import re
import shlex
import subprocess
import sys
from importlib.util import find_spec

import pytest

import fastcolor_ooc
from scripts.benchmarks.__main__ import MODULES
from scripts.benchmarks.warc import write_small_archives
from tests.conftest import ROOT

CANNED = """
import json, sys
def main():
    sys.stdin.read()
    print(json.dumps({"vertices": 5, "edges": 7, "colors": 4, "lower_bound": 2}))
"""
# Each command line, and patterns that its output must match. `other` is a checkout.
CASES = {
    "peers --crawl 500 --threads 2 --tools --repeats 1": [r"convert \+ run.*100, proved"],
    "convert wheel.txt --against other --repeats 1": [
        r"wheel.txt \| other .* 1.00 \| 1.00 .* 7 \| 4 \(bound 2\)",
        r"wheel.txt .* 10 \|  \|",
    ],
    "run wheel.zarr --against other --repeats 1": [
        r"wheel.zarr \| other \| 512MiB .* 4 \(bound 2\)",
        r"wheel.zarr .* 10 \| 4, proved",
    ],
    "containers crawl.tsv --repeats 1": ["Polars", "only unpacking zstd", "convert, Parquet"],
    "formats --links 100 --repeats 1": [r"TSV .* 1.00", "a page to a line"],
    "frames --rows 100 --repeats 1": [r"Parquet .* 1.00", r"\| DuckDB \|"],
    "urls crawl.tsv --library-lines 9 --repeats 1": [r"relative \| 20 ", r"library \| 9 \| page"],
    "include crawl.tsv --repeats 1": [r"about half \| 11 \| 10 ", r"all \| 21 \| 0 "],
    "warc --only small --small 1 --repeats 1": ["16 archives: 16 vertices"],
    "warc --wat wat --warc warc --only wat warc graph --repeats 1": [
        "`--urls host`: 2 vertices, 1 edges",
        "by `warc_peer.py`: 5 vertices",
    ],
    "nights wheel.txt --nights 2 --repeats 1": ["10 edges, 1 of them new", r"\| Join"],
    "cluster wheel.txt --repeats 1": ["10 edges", "times as fast as one"],
    "quality": [r"wheel \| 5 \| 4 \| 4\\\* \| 4 \| 6 vertices \| [\d.]+ \| [\d.]+ \|\n$"],
    "little-memory wheel.zarr": [r"wheel.zarr \| 10 \| 4, proved"],
    "farms wheel.zarr --memory 1GiB --against other --repeats 1": [
        r"4, proved \| 6 vertices( \| [\d.]+){4} \|",
        "wheel, by other",
    ],
    "cap wheel.zarr --max-colors 3 --greedy": [r"wheel.zarr \| 3 \| 1 \| \d \| 1 \| 1 \|"],
    "changes wheel.zarr --repeats 1": ["6 vertices", r"changes.csv \|"],
    "classes wheel.zarr --only stable --repeats 1": ["--stable -o s.parquet`: 4 colors"],
    "rows wheel.txt --repeats 1": ["Sweep, after", "Write the edges", "the same graph and labels"],
}


@pytest.fixture
def folder(tmp_path):
    """A folder with the inputs that `CASES` name."""
    (tmp_path / "wheel.txt").write_text("".join(f"{v} {(v + 1) % 5}\n{v} 5\n" for v in range(5)))
    fastcolor_ooc.convert(tmp_path / "wheel.txt", tmp_path / "wheel.zarr")
    index = "file\tpaper\tbest_colors\nwheel.txt\t5\t4\nproved.txt\t3*\t3\n"
    (tmp_path / "index.tsv").write_text(index)
    links = (f"https://a{n}.example/p\thttps://a{n // 2}.example/p\n" for n in range(1, 21))
    (tmp_path / "crawl.tsv").write_text("".join(links))
    write_small_archives(tmp_path / "warc", 5)
    write_wat(tmp_path / "wat")
    package = tmp_path / "other/fastcolor_ooc"
    package.mkdir(parents=True)
    (package / "__init__.py").touch()
    (package / "cli.py").write_text(CANNED)
    return tmp_path


def write_wat(folder):
    html = {"Links": [{"path": "A@/href", "url": "http://b.example/"}]}
    reply = {"Response-Message": {"Status": "200"}, "HTML-Metadata": html}
    header = {"WARC-Type": "response", "WARC-Target-URI": "http://a.example/"}
    payload = {"HTTP-Response-Metadata": reply}
    body = json.dumps({"Envelope": {"WARC-Header-Metadata": header, "Payload-Metadata": payload}})
    record = (
        "WARC/1.0\r\nWARC-Type: metadata\r\nWARC-Target-URI: http://a.example/\r\n"
        f"Content-Type: application/json\r\nContent-Length: {len(body)}\r\n\r\n{body}\r\n\r\n"
    )
    folder.mkdir()
    (folder / "0.warc.wat.gz").write_bytes(gzip.compress(record.encode()))


def benchmark(folder, *arguments):
    """Run a benchmark in a new process, since a child's peak starts from its parent's size."""
    search_path = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return subprocess.run(
        [sys.executable, "-m", "scripts.benchmarks", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": search_path, "FASTCOLOR_GRAPHS": str(folder)},
        capture_output=True,
        text=True,
    )


def test_every_subcommand_has_a_case():
    assert {line.split()[0] for line in CASES} == set(MODULES)


@pytest.mark.parametrize("line", CASES)
def test_benchmark_runs_on_a_tiny_input(folder, line):
    if "--wat" in line and not all(map(find_spec, ["fastwarc", "selectolax", "warcio"])):
        pytest.skip("needs the benchmark extra")
    before = set(folder.rglob("*"))
    done = benchmark(folder, *line.split())
    # On a tiny input, a ratio of times is noise, so only limits on time may be missed.
    only_slow = re.search(r"missed the limit on (the time of [^;]+(; |\n\Z))+\Z", done.stderr)
    assert done.returncode == 0 or only_slow, done.stderr
    for pattern in CASES[line]:
        assert re.search(pattern, done.stdout), done.stdout
    assert set(folder.rglob("*")) == before


def test_peers_are_the_default_and_their_results_can_be_saved(folder):
    hog = f"{shlex.quote(sys.executable)} -c \"b'x' * 150 * 2**20; print('Colors: 7')\" {{input}}"
    others = ["--peer", "hog", hog, "--peer", "broken", "echo no room >&2; exit 3"]
    options = ["--threads", "2", "--repeats", "1", "--json", "saved.json"]
    printed = benchmark(folder, "wheel.txt", *options, *others).stdout
    [record] = json.loads((folder / "saved.json").read_text())
    samples = {tool: sample for tool, [sample] in record["samples"].items()}
    for tool in ["floor", *filter(find_spec, ["networkit", "igraph", "duckdb"])]:
        assert samples[tool]["edges"] == record["edges"]
    assert samples["hog"]["colors"] == 7
    assert 150 < samples["hog"]["peak_bytes"] / 2**20 < 200
    assert "broken failed: status 3 no room" in printed

    assert benchmark(folder, "--load", "saved.json", "--plot", "plot.svg").stdout == printed
    assert "hog" in (folder / "plot.svg").read_text()


def test_a_piped_graph_counts_only_if_its_writer_succeeds(folder):
    options = ["--tools", "--threads", "1", "--repeats", "1"]
    done = benchmark(folder, "--pipe", "cut", "cat wheel.txt; exit 9", *options)
    assert done.returncode == 1
    assert "ended with status 9" in done.stderr
