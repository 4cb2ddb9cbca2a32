"""One made-up graph as many programs write it, from `tables` beside the public graphs."""

import csv

import pytest

import fastcolor_ooc
from fastcolor_ooc.base.errors import InputError
from tests.converters.reading import advice_in, options_of, read


def named_edges(graph):
    names = {vertex: name or vertex for vertex, name in graph.vertices}
    return {frozenset(str(names.get(end, end)) for end in edge) for edge in graph.edges}


def outcome_of(path, options, edges):
    """A refusal counts as one only if all that it advises gives the right graph."""
    try:
        graph = read(path, **options)
    except InputError as error:
        advised = {outcome_of(path, options | more, edges) for more in advice_in(str(error))}
        return f"refuse: {error}" if advised <= {"read"} else f"bad advice: {error}"
    return "read" if named_edges(graph) == edges and len(graph.labels) == 40 else "misread"


@pytest.mark.parametrize("index", ["index.tsv", "more.tsv"])
def test_every_table_is_read_rightly_or_refused(graphs, monkeypatch, index):
    folder = graphs.parent / "tables"
    if not (folder / index).exists():
        pytest.skip(f"{folder} has no {index}")
    monkeypatch.chdir(folder)
    with (folder / index).open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    wrong = {}
    for row in rows:
        truths = [row["labels"], "numbers"] if "--names" in row["options"] else [row["labels"]]
        for options in dict.fromkeys(["", row["options"]]):
            truth = (folder / f"truth-{truths[0 if options else -1]}.tsv").read_text()
            edges = {frozenset(line.split("\t")) for line in truth.splitlines()}
            outcome = outcome_of(row["path"], options_of(options), edges)
            expected = "read" if options else row["expect"]
            if not outcome.startswith(("read", "refuse") if expected == "either" else expected):
                wrong[f"{row['path']} {options}"] = outcome
    assert not wrong


def converted(path, options, row, store):
    """Return the outcome in a word or three. Any advice must give the graph of `row`."""
    try:
        result = fastcolor_ooc.convert(path, store, force=True, **options)
        messages, outcome = result.warnings, "warned" if result.warnings else "misread"
        if (result.vertices, result.edges) == (int(row["vertices"]), int(row["edges"])):
            return "read and warned" if result.warnings else "read"
    except InputError as error:
        messages, outcome = [str(error)], "refused"
    for advice in advice_in(" ".join(messages)):
        if not converted(path, options | advice, row, store).startswith("read"):
            return f"bad advice: {messages}"
    return outcome


def test_every_export_of_a_crawler_is_read_or_told_of(graphs, monkeypatch, tmp_path):
    folder = graphs.parent / "inputs" / "exports"
    if not (folder / "index.tsv").exists():
        pytest.skip(f"{folder} has no index.tsv")
    monkeypatch.chdir(folder)
    with (folder / "index.tsv").open(newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    allowed = {
        "read": {"read", "read and warned"},
        "told": {"read", "read and warned", "warned", "refused"},
        "warn": {"read and warned", "warned"},
    }
    wrong = {}
    for row in rows:
        outcome = converted(row["path"], options_of(row["options"]), row, tmp_path / "g.zarr")
        if outcome not in allowed[row["expect"]]:
            wrong[f"{row['path']} {row['options']}"] = outcome
    assert not wrong
