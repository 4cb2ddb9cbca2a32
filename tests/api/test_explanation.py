import networkx as nx
import pytest

import fastcolor_ooc
from fastcolor_ooc.api import explanation
from tests.adjust.test_stable import convert


def explained(labels, tmp_path, **options):
    """Return the explanation for a graph that is a clique of these labels."""
    links = "".join(f"{u}\t{v}\n" for u, v in nx.complete_graph(labels.split()).edges)
    (tmp_path / "links.tsv").write_text(links)
    store = tmp_path / "g.zarr"
    fastcolor_ooc.convert(tmp_path / "links.tsv", store, header=False, **options)
    return fastcolor_ooc.run(store).explanation


@pytest.mark.parametrize(
    ("labels", "urls", "expected"),
    [
        (
            "http://a.org/x/y/1 http://a.org/x/y/2?to=/z/ http://a.org/x/y/z/3 http://a.org/x/yy/4 "
            "http://b.org/x/y/5",
            "page",
            "3 of these 5 pages are under http://a.org/x/y/",
        ),
        (
            "http://a.org/x/1 http://a.org/x/2 http://a.org/y/3 http://a.org/y/4",
            None,
            "4 of these 4 pages are under http://a.org/",
        ),
        (
            "http://1.farm.co.uk/ http://2.farm.co.uk/ http://other.co.uk/",
            "page",
            "2 of these 3 pages are under farm.co.uk",
        ),
        (
            "http://a.org/x/1 http://a.org/x/2 http://b.org/ http://c.org/ http://d.org/",
            None,
            "2 of these 5 pages are under http://a.org/x/",
        ),
        ("a.x.b.org c.x.b.org d.b.org", None, "2 of these 3 hosts are under x.b.org"),
        ("com.farm.a com.farm.b org.other", None, "2 of these 3 hosts are under com.farm"),
        ("a.co.uk b.co.uk c.co.uk", "host", "these 3 hosts are under 3 different domains"),
        ("a.co.uk b.co.uk c.org", "domain", "2 of these 3 domains are under .co.uk"),
        ("a.html b.html c.html", None, None),
        ("ann bob eve", None, None),
        ("1 2 3", None, None),
    ],
)
def test_where_the_witness_lies(labels, urls, expected, tmp_path):
    assert explained(labels, tmp_path, urls=urls) == expected


def test_a_large_witness_is_sampled(tmp_path, monkeypatch):
    monkeypatch.setattr(explanation, "MOST_LABELS", 10)
    pages = [f"https://{'a' if v < 24 else 'b'}.example/{v}" for v in range(30)]
    result = fastcolor_ooc.run(convert(nx.complete_graph(30), pages, tmp_path / "g.zarr"))
    assert result.explanation == "about 24 of these 30 pages are under https://a.example/"
