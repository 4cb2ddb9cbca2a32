"""The README's nightly job, run as it stands but for the crawler."""

import json
import sys

import networkx as nx

from tests.docs.test_recipes import first_block, read_colors, run_script

README = "../README.md"


def test_a_scrapy_feed_is_worked_through_in_16_rounds(tmp_path):
    graph = nx.disjoint_union(nx.complete_graph(19), nx.cycle_graph(30))
    graph = nx.relabel_nodes(graph, "https://a.example/{}".format)
    items = (json.dumps({"url": page, "links": list(graph[page])}) + "\n" for page in graph)
    data = tmp_path / "data"
    data.mkdir()
    (data / "links.jsonl").write_text("".join(items))
    (data / "sweep.py").write_text(first_block(README, "python"))
    for name, line in {"scrapy": "true", "python": f'exec "{sys.executable}" "$@"'}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)

    done = run_script(first_block(README, "sh", after="## A nightly job"), data)
    assert done.returncode == 0, done.stderr
    colors = read_colors(data / "colors.parquet")
    assert set(colors.values()) == {*range(16), None}
    assert list(colors.values()).count(None) == 19 - 16
    printed = done.stdout.decode().partition("report.html")[2]
    assert all(page in printed for page in graph)
