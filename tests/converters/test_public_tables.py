"""One made-up graph as many programs write it, from `tables` beside the public graphs."""

import csv

import pytest

from fastcolor_ooc.base.errors import InputError
from tests.converters.reading import options_of, read


def named_edges(graph):
    names = {vertex: name or vertex for vertex, name in graph.vertices}
    return {frozenset(str(names.get(end, end)) for end in edge) for edge in graph.edges}


def test_every_table_is_read_rightly_or_refused(graphs, monkeypatch):
    folder = graphs.parent / "tables"
    if not (folder / "index.tsv").exists():
        pytest.skip(f"{folder} has no index.tsv")
    monkeypatch.chdir(folder)
    with (folder / "index.tsv").open(newline="") as index:
        rows = list(csv.DictReader(index, delimiter="\t"))
    assert rows
    wrong = {}
    for row in rows:
        truths = [row["labels"], "numbers"] if "--names" in row["options"] else [row["labels"]]
        for options in dict.fromkeys(["", row["options"]]):
            truth = (folder / f"truth-{truths[0 if options else -1]}.tsv").read_text()
            edges = {frozenset(line.split("\t")) for line in truth.splitlines()}
            try:
                graph = read(row["path"], **options_of(options))
                outcome = (
                    "read" if named_edges(graph) == edges and len(graph.labels) == 40 else "misread"
                )
            except InputError as error:
                outcome = f"refuse: {error}"
            expected = "read" if options else row["expect"]
            if not outcome.startswith(("read", "refuse") if expected == "either" else expected):
                wrong[f"{row['path']} {options}"] = outcome
    assert not wrong
