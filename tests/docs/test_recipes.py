"""The scripts in the docs, run as they stand."""

import json
import os
import random
import re
import subprocess
import sys

import networkx as nx
import numpy as np
import pyarrow.parquet as pq

import fastcolor_ooc
from tests.conftest import ROOT
from tests.oracles import is_proper, planted


def first_block(page, language, after=""):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.search(f"{after}.*?```{language}\n(.*?)```", text, re.DOTALL)[1]


def test_three_nights_and_one_on_which_the_crawler_failed(tmp_path):
    (data := tmp_path / "data").mkdir()
    (data / "edges").mkdir()
    (command := tmp_path / "fastcolor-ooc").write_text(
        f'#!/bin/sh\nexec "{sys.executable}" -m fastcolor_ooc "$@"\n'
    )
    command.chmod(0o755)
    script = first_block("nightly.md", "sh").replace("cd /data\n", f"cd '{data}'\n")
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}

    def night(edges, status=0):
        (data / "edges/links.tsv").write_text("".join(f"{u}\t{v}\n" for u, v in edges))
        done = subprocess.run(["sh", "-c", script], cwd=data, env=environment, capture_output=True)
        assert done.returncode == status, done.stderr
        colors = dict(
            zip(*pq.read_table(data / "colors.parquet").to_pydict().values(), strict=True)
        )
        return json.loads((data / "run.json").read_text()), colors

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


def test_pagerank_class_by_class_takes_fewer_sweeps(tmp_path, monkeypatch):
    rng, crawl = random.Random(0), nx.DiGraph()
    for site in range(20):
        pages = [f"https://site{site}.example/{page}" for page in range(rng.randrange(10, 60))]
        for number, page in enumerate(pages[1:], 1):
            crawl.add_edges_from([(pages[number // 3], page), (page, pages[0])])
        crawl.add_edge(rng.choice(pages), f"https://site{rng.randrange(20)}.example/1")
    rows = "".join(f"{source},{target},200\n" for source, target in crawl.edges)
    (tmp_path / "links.csv").write_text(f"source,target,status\n{rows}")
    monkeypatch.chdir(tmp_path)
    exec(first_block("classes.md", "python", after="## PageRank"), found := {})
    truth = nx.pagerank(crawl, tol=1e-12, max_iter=500)
    for ranks in (found["plain"], found["ranks"]):
        assert np.allclose(ranks, [truth[page] for page in found["pages"]], rtol=1e-4)
    assert found["sweeps"] < 0.75 * found["plain_sweeps"]


def test_the_colors_of_hosts_are_joined_to_the_links(tmp_path, monkeypatch):
    (tmp_path / "links.csv").write_text(
        "page,href\nhttps://a.example/,/about\nhttps://a.example/,//B.example/x\n"
        "https://b.example/x,https://c.example\nhttps://b.example/x,mailto:info@b.example\n"
    )
    monkeypatch.chdir(tmp_path)
    exec(first_block("urls.md", "python"), names := {})
    color = {row["href"]: row["color"] for row in names["colored"].to_pylist()}
    assert color["/about"] == color["https://c.example"] != color["//B.example/x"]
    assert color["mailto:info@b.example"] is None
