"""The scripts run here; what they measure runs in processes, as few as will do."""

import json
import shlex
import subprocess
import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import pytest

import fastcolor_ooc

SCRIPTS = Path(__file__).parents[2] / "scripts"
CANNED = """
import json, sys
def main():
    sys.stdin.read()
    print(json.dumps({"vertices": 5, "edges": 7, "colors": 4, "lower_bound": 2}))
"""


@pytest.fixture
def script(tmp_path, monkeypatch, capsys):
    """Gives what a script prints."""
    monkeypatch.syspath_prepend(SCRIPTS)
    monkeypatch.chdir(tmp_path)

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments, "--repeats", "1"])
        import_module(name).main()
        return capsys.readouterr().out

    return run


@pytest.fixture
def other(tmp_path_factory):
    """Another checkout, whose command starts at once and always gives the same answer."""
    folder = tmp_path_factory.mktemp("other")
    (folder / "fastcolor_ooc").mkdir()
    (folder / "fastcolor_ooc/__init__.py").touch()
    (folder / "fastcolor_ooc/cli.py").write_text(CANNED)
    return folder


def test_tiny_run_with_every_installed_peer(script, tmp_path):
    # A child's peak starts from the size of its parent, so this must not be measured from pytest.
    hog = f"{shlex.quote(sys.executable)} -c \"b'x' * 150 * 2**20; print('Colors: 7')\" {{input}}"
    others = ["--peer", "hog", hog, "--peer", "broken", "echo no room >&2; exit 3"]
    options = ["--crawl", "2000", "--threads", "2", "--repeats", "1", "--json", "saved.json"]
    command = [sys.executable, SCRIPTS / "benchmark.py", *options, *others]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    [record] = json.loads((tmp_path / "saved.json").read_text())
    samples = {tool: sample for tool, [sample] in record["samples"].items()}
    for tool in ["floor", *filter(find_spec, ["networkit", "igraph", "duckdb"])]:
        assert samples[tool]["edges"] == record["edges"]
    assert samples["hog"]["colors"] == 7
    assert 150 < samples["hog"]["peak_bytes"] / 2**20 < 200
    assert printed.count("| 100, proved |") == 2
    assert "broken failed: status 3 no room" in printed

    assert script("benchmark", "--load", "saved.json", "--plot", "plot.svg") == printed
    assert "hog" in (tmp_path / "plot.svg").read_text()
    assert {file.name for file in tmp_path.iterdir()} == {"saved.json", "plot.svg"}


def test_piped_graph_counts_only_if_its_writer_succeeds(script, other, monkeypatch):
    triangle = r"printf '1 2\n2 3\n3 1\n'"
    printed = script("benchmark", "--pipe", "triangle", triangle, "--threads", "1", "--tools")
    assert "3 vertices, 3 edges" in printed
    assert "| 3, proved |" in printed

    monkeypatch.setenv("PYTHONPATH", str(other))
    printed = script("benchmark", "--pipe", "canned", triangle, "--tools")
    assert printed.count("| 4 (bound 2) |") == 6
    assert "times as fast as 1." in printed
    with pytest.raises(SystemExit, match="status 9"):
        script("benchmark", "--pipe", "cut", f"{triangle}; exit 9", "--tools")


def test_a_sweep_sets_this_checkout_beside_another(script, other, tmp_path):
    fastcolor_ooc.convert([([1, 2, 3], [2, 3, 1])], tmp_path / "g.zarr")
    printed = script("sweep_benchmark", "run", "g.zarr", "--against", str(other))
    theirs, ours = ([cell.strip() for cell in row.split("|")] for row in printed.splitlines()[-2:])
    assert (theirs[2], theirs[6], theirs[9]) == (other.name, "1.00", "4 (bound 2)")
    assert (ours[1], ours[3], ours[9]) == ("g.zarr", "512MiB", "3, proved")


def test_tiny_rows_by_color(script, tmp_path):
    (tmp_path / "edges.txt").write_text("10 20\n20 30\n30 10\n")
    printed = script("rows_benchmark", "edges.txt", "--repeats", "1")
    assert printed.count("| Sweep") == 2 and printed.count("| Write") == 3
    assert "give the same graph and labels" in printed


def test_tiny_run_on_a_cluster(script, tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n3 1\n")
    printed = script("cluster_benchmark", "edges.txt")
    assert printed.startswith("3 edges")
    assert "times as fast as one" in printed


def test_tiny_crawl_in_every_container(script, tmp_path):
    links = (f"https://a.example/{n}\thttps://a.example/{n // 2}\n" for n in range(1, 99))
    (tmp_path / "crawl.tsv").write_text("".join(links))
    rows = script("crawl_benchmark", "crawl.tsv").splitlines()[3:]
    assert len(rows) == 8 and "| 1.00 |" in rows[0] and rows[1].startswith("| Polars")
