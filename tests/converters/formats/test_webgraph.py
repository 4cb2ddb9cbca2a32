import random

import pytest

import fastcolor_ooc
from fastcolor_ooc.base.budget import BASE, LEAST_WORKING
from fastcolor_ooc.base.errors import ResourceError
from tests.converters.reading import read, refusal, save
from tests.converters.writers import webgraph


def crawl(n, seed):
    """Lists with runs and with much in common, so that every kind of code occurs."""
    rng, lists = random.Random(seed), [[]]
    for _ in range(n - 1):
        start = rng.randrange(n)
        row = {v for v in rng.choice(lists[-5:]) if rng.random() < 0.7}
        row |= {*range(start, min(start + rng.randrange(9), n)), *rng.sample(range(n), 2)}
        lists.append(sorted(row) if rng.random() < 0.9 else [])
    return lists


def saved(folder, graph, properties):
    save(folder, properties, "g.properties")
    return save(folder, graph, "g.graph")


def arcs_of(lists):
    return [(u, v) for u, row in enumerate(lists) for v in row]


@pytest.mark.parametrize("settings", [(7, 4, 3), (0, 0, 1), (1, 2, 2), (70, 0, 7), (0, 1, 5)])
def test_settings(tmp_path, settings):
    lists = crawl(300, seed=6)
    assert read(saved(tmp_path, *webgraph(lists, *settings))).arcs == arcs_of(lists)


def test_lists_longer_than_a_batch_and_a_read(tmp_path):
    rng = random.Random(7)
    first = sorted(rng.sample(range(3_000_000), 140_000))
    lists = [first, [], sorted({*first[::2], *range(5000)}), first[1:], [3]]
    assert read(saved(tmp_path, *webgraph(lists, nodes=3_000_000))).arcs == arcs_of(lists)


def test_the_pair_by_any_of_its_names(tmp_path):
    saved(tmp_path, *webgraph([[1], []]))
    for name in ("g", "g.graph", "g.properties", "g.*"):
        assert read(tmp_path / name).arcs == [(0, 1)]
    assert read(tmp_path / "g.graph", tmp_path / "g.properties").arcs == [(0, 1)]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (b"version=0", b"endianness=little", "endianness='little'"),
        (b"flags=", b"flags=RESIDUALS_DELTA", "RESIDUALS_DELTA"),
        (b"version=0", b"graphclass=a.EFGraph", "graphclass"),
        (b"zetak=3", b"zetak=0", "zetak"),
        (b"arcs=", b"arcs=9", "arcs, but it has"),
        (b"arcs=", b"edges=", "no number for arcs"),
        (b"nodes=", b"nodes=4000", "truncated"),
        (b"nodes=", b"nodes=40000000000", "past the limit"),
    ],
)
def test_properties_bind(tmp_path, old, new, words):
    graph, properties = webgraph(crawl(50, seed=8))
    assert words in refusal(saved(tmp_path, graph, properties.replace(old, new)))


def test_a_cut_or_lone_file(tmp_path):
    graph, properties = webgraph(crawl(50, seed=9))
    assert ".properties" in refusal(save(tmp_path, graph, "g.graph"))
    assert "truncated" in refusal(saved(tmp_path, graph[:-20], properties))


def test_a_long_list_is_limited_by_the_budget_alone(tmp_path, monkeypatch):
    monkeypatch.setattr("fastcolor_ooc.converters.formats.webgraph.reader._LEAST_ROOM", 100)
    path = saved(tmp_path, *webgraph([list(range(1, 5000)), [2]], nodes=5000))
    with pytest.raises(ResourceError, match="node 0 and the 7 before it have 4,999") as refused:
        fastcolor_ooc.convert(path, tmp_path / "g.zarr", memory=BASE + LEAST_WORKING)
    enough = str(refused.value).split()[-1]
    assert fastcolor_ooc.convert(path, tmp_path / "g.zarr", memory=enough).edges == 5000


def test_a_real_crawl_converts_in_the_smallest_budget(graphs, tmp_path):
    crawl, least = graphs / "web/cnr-2000.graph", BASE + LEAST_WORKING
    assert fastcolor_ooc.convert(crawl, tmp_path / "g.zarr", memory=least).edges == 2_738_969
