import json
import shlex
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

SCRIPTS = Path(__file__).parents[2] / "scripts"
PYTHON = shlex.quote(sys.executable)


def benchmark(folder, *arguments):
    command = [sys.executable, SCRIPTS / "benchmark.py", "--repeats", "1", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_tiny_run_with_every_installed_peer(tmp_path):
    hog = f"{PYTHON} -c \"b'x' * 150 * 2**20; print('Colors: 7')\" {{input}}"
    others = ["--peer", "hog", hog, "--peer", "broken", "echo no room >&2; exit 3"]
    ended = benchmark(tmp_path, "--crawl", "2000", *others, "--json", "saved.json")
    assert ended.returncode == 0, ended.stderr
    [record] = json.loads((tmp_path / "saved.json").read_text())
    samples = {tool: sample for tool, [sample] in record["samples"].items()}
    for tool in ["floor", *filter(find_spec, ["networkit", "igraph", "duckdb"])]:
        assert samples[tool]["edges"] == record["edges"]
    assert samples["hog"]["colors"] == 7
    assert 150 < samples["hog"]["peak_bytes"] / 2**20 < 200
    assert ended.stdout.count("| 100, proved |") == 4
    assert "broken failed: status 3 no room" in ended.stdout

    again = benchmark(tmp_path, "--load", "saved.json", "--plot", "plot.svg")
    assert again.stdout == ended.stdout
    assert "hog" in (tmp_path / "plot.svg").read_text()
    assert {file.name for file in tmp_path.iterdir()} == {"saved.json", "plot.svg"}


def test_piped_graph_counts_only_if_its_writer_succeeds(tmp_path):
    triangle, options = r"printf '1 2\n2 3\n3 1\n'", ["--threads", "1", "--tools"]
    ended = benchmark(tmp_path, "--pipe", "triangle", triangle, *options)
    assert "3 vertices, 3 edges" in ended.stdout
    assert "| 3, proved |" in ended.stdout
    ended = benchmark(tmp_path, "--pipe", "cut", f"{triangle}; exit 9", *options)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "status 9" in ended.stderr


def test_tiny_run_on_a_cluster(tmp_path):
    (tmp_path / "edges.txt").write_text("1 2\n2 3\n3 1\n")
    command = [sys.executable, SCRIPTS / "cluster_benchmark.py", "edges.txt", "--repeats", "1"]
    ended = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ended.stdout.startswith("3 edges"), ended.stderr
    assert "times as fast as one" in ended.stdout
