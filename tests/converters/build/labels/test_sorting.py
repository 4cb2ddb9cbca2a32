"""Row groups with several edges for each label are sorted by counting."""

import random

import pytest

import fastcolor_ooc
from fastcolor_ooc.base import budget
from fastcolor_ooc.converters.build.labels import sorting
from fastcolor_ooc.extsort.labels import collect
from tests.converters.reading import save
from tests.oracles import read_matrix


@pytest.mark.parametrize("part_bytes", [2**12, 2**20])  # a group takes several sorts, or one
def test_counting_gives_the_graph_and_its_counts(part_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "LARGEST_PART", part_bytes)
    monkeypatch.setattr(collect, "BATCH_ROWS", 64)
    monkeypatch.setattr(collect, "GROUP_ROWS", 1500)
    monkeypatch.setattr(sorting, "PART_EDGES", 800)
    sorts, sort = [], sorting.sort_both_ways
    monkeypatch.setattr(sorting, "sort_both_ways", lambda *args: sorts.append(sort(*args)))
    draw = random.Random(part_bytes)
    links = [(i // 20, i // 20 + draw.randrange(30)) for i in range(5000)]
    links += [(draw.randrange(9000), draw.randrange(9000)) for _ in range(2000)]  # not dense
    text = "".join(f"p{u}\tp{v}\n" for u, v in links)

    result = fastcolor_ooc.convert(save(tmp_path, text), tmp_path / "g.zarr", threads=1)

    pages = sorted({page for link in links for page in link}, key=str)
    rows, columns = read_matrix(tmp_path / "g.zarr").nonzero()
    arcs = {arc for u, v in links for arc in ((u, v), (v, u)) if u != v}
    assert {(pages[u], pages[v]) for u, v in zip(rows, columns, strict=True)} == arcs
    assert result.self_loops == sum(u == v for u, v in links)
    assert result.duplicates == len(links) - result.self_loops - len(arcs) // 2
    assert len(sorts) >= (10 if part_bytes < 2**20 else 3)
