"""The scripts in the docs, run as they stand."""

import json
import os
import random
import re
import subprocess
import sys

import networkx as nx
import pyarrow.parquet as pq

import fastcolor_ooc
from tests.conftest import ROOT
from tests.oracles import is_proper, planted


def first_block(page, language, after=""):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(f"{after}.*?```{language}\n(.*?)```", text, re.DOTALL)[1]


def run_script(script, data, date="2030-01-01"):
    """In the folder `data`, with the command and a calendar beside it."""
    programs = {
        "fastcolor-ooc": f'exec "{sys.executable}" -m fastcolor_ooc "$@"',
        "date": f"echo {date}",
    }
    for name, line in programs.items():
        (data.parent / name).write_text(f"#!/bin/sh\n{line}\n")
        (data.parent / name).chmod(0o755)
    script = script.replace("cd /data\n", f"cd '{data}'\n")
    environment = os.environ | {"PATH": f"{data.parent}:{os.environ['PATH']}"}
    return subprocess.run(["sh", "-c", script], cwd=data, env=environment, capture_output=True)


def save_links(folder, edges):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "links.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in edges))


def read_colors(file):
    return dict(zip(*pq.read_table(file).to_pydict().values(), strict=True))


def test_three_nights_and_one_on_which_the_crawler_failed(tmp_path):
    data, script = tmp_path / "data", first_block("guides/nightly.md", "sh")

    def night(edges, status=0):
        save_links(data / "edges", edges)
        done = run_script(script, data)
        assert done.returncode == status, done.stderr
        return json.loads((data / "run.json").read_text()), read_colors(data / "colors.parquet")

    graph, rng, before = planted(2000, 12, seed=0), random.Random(0), {}
    graph.add_edges_from((v, 0) for v in list(nx.isolates(graph)))
    for number in range(3):
        result, colors = night(graph.edges)
        assert is_proper(graph, colors)
        assert result["matched"] == len(before)
        assert result["changed"] == sum(before[v] != colors[v] for v in before) <= 10
        if number == 1:
            kept = fastcolor_ooc.info(data / "crawl.zarr"), (data / "report.html").read_bytes()
            assert night([(0, 1)], status=2) == (result, colors)
            assert kept[0] == fastcolor_ooc.info(data / "crawl.zarr")
            assert kept[1] == (data / "report.html").read_bytes()
        graph.add_edges_from(rng.sample(range(2000), 2) for _ in range(30))
        graph.add_edge(len(graph), 0)
        before = colors
    assert not list(data.glob(".*"))


def test_a_host_that_is_down_for_a_night_gets_its_colors_back(tmp_path):
    data, script = tmp_path / "data", first_block("guides/nightly.md", "sh")
    graph = nx.disjoint_union(nx.complete_graph(12), nx.gnm_random_graph(600, 2400, seed=0))
    graph.add_edges_from((v, v % 12) for v in range(12, 612))
    urls = {v: f"https://{'a' if v < 12 else 'bcde'[v % 4]}.example/{v}" for v in graph}
    graph = nx.relabel_nodes(graph, urls)
    down = {url for url in graph if "//c.example" in url}
    results, colors, changes = [], [], []
    for missing in (set(), set(), down, set()):
        save_links(data / "edges", graph.subgraph(set(graph) - missing).edges)
        done = run_script(script, data)
        assert done.returncode == 0, done.stderr
        results.append(json.loads((data / "run.json").read_text()))
        colors.append(read_colors(data / "colors.parquet"))
        changes.append([row.split(",")[:2] for row in (data / "changes.csv").read_text().split()])
        assert ("have vanished" in (data / "report.html").read_text()) == bool(missing)
    assert [len(result["warnings"]) for result in results] == [0, 0, 1, 0]
    assert [result["vanished"] for result in results] == [0, 0, 150, 0]
    assert [result["added"] for result in results] == [612, 0, 0, 150]
    assert changes[2][1:] == [[url, "vanished"] for url in sorted(down)]
    assert colors[3] == colors[1]
    assert results[3]["explanation"] == "12 of these 12 pages are under https://a.example/"
    assert results[3]["finished"] == fastcolor_ooc.info(data / "crawl.zarr").finished


def test_three_nights_that_add_to_a_store_and_one_that_is_repeated(tmp_path):
    data, script = (
        tmp_path / "data",
        first_block("guides/nightly.md", "sh", after="## Adding tonight"),
    )
    links = [(f"page{u}", f"page{v}") for u, v in planted(600, 8, seed=0).edges]
    random.Random(0).shuffle(links)
    nights = {1: links[:-40], 2: links[-40:-20], 3: links[-20:]}
    graph, before = nx.Graph(), {}
    for day in (1, 2, 2, 3):
        save_links(data / "tonight", nights[day])
        done = run_script(script, data, date=f"2030-01-0{day}")
        assert done.returncode == 0, done.stderr
        known = len(graph.edges)
        graph.add_edges_from(nights[day])
        converted, result = (
            json.loads((data / f"{step}.json").read_text()) for step in ("convert", "run")
        )
        assert (converted["edges"], converted["new_edges"]) == (
            len(graph.edges),
            len(graph.edges) - known,
        )
        colors = read_colors(data / "colors.parquet")
        assert is_proper(graph, colors)
        assert result["matched"] == len(before)
        assert result["changed"] == sum(before[v] != colors[v] for v in before) <= 20
        before = colors
        if day == 1:
            (data / "stores/2029-12-31.zarr").mkdir()
    kept = [fastcolor_ooc.verify(store).edges for store in sorted((data / "stores").iterdir())]
    assert kept == [len(links) - 40, len(links) - 20, len(links)]


def test_a_rolling_window_drops_the_oldest_night(tmp_path):
    data, script = (
        tmp_path / "data",
        first_block("guides/nightly.md", "sh", after="## A rolling window"),
    )
    for day in range(1, 31):
        fastcolor_ooc.convert([([-day], [0])], data / f"nights/2029-12-{day:02}.zarr")
    save_links(data / "tonight", ((v, v + 1) for v in range(1000)))
    done = run_script(script, data)
    assert done.returncode == 0, done.stderr
    assert fastcolor_ooc.verify(data / "crawl.zarr").edges == 29 + 1000
    assert not (data / "nights/2029-12-01.zarr").exists()


def test_the_colors_of_hosts_are_joined_to_the_links(tmp_path, monkeypatch):
    (tmp_path / "links.csv").write_text(
        "page,href\nhttps://a.example/,/about\nhttps://a.example/,//B.example/x\n"
        "https://b.example/x,https://c.example\nhttps://b.example/x,mailto:info@b.example\n"
    )
    monkeypatch.chdir(tmp_path)
    exec(first_block("reference/urls.md", "python"), names := {})
    color = {row["href"]: row["color"] for row in names["colored"].to_pylist()}
    assert color["/about"] == color["https://c.example"] != color["//B.example/x"]
    assert color["mailto:info@b.example"] is None
