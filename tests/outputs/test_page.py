import re
from html.parser import HTMLParser

import numpy as np
import pytest

import fastcolor_ooc
from fastcolor_ooc.api.report import ReportResult, report
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError, InputError
from fastcolor_ooc.files import locate
from fastcolor_ooc.outputs.page import reason
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.store.result import save_capped_result

HISTORY = {
    "shrinking": [
        {"threshold": 0, "vertices": 6, "edges": 12_000},
        {"threshold": 3, "vertices": 4, "edges": 600},
        {"threshold": 4, "vertices": 0, "edges": 0},
    ],
    "bounds": [
        {"seconds": 0.5, "lower_bound": 2, "colors": None},
        {"seconds": 1.0, "lower_bound": 2, "colors": 5},
        {"seconds": 3.0, "lower_bound": 3, "colors": 3},
    ],
    "phases": {"peel": 1.25, "replay": 200.0},
}


class Page(HTMLParser):
    """The elements of a report, each with its attributes and its own text."""

    def __init__(self, store):
        super().__init__()
        self.elements, self._open = [], []
        file = store.parent / "report.html"
        self.result = report(store, file)
        self.source = file.read_text("utf-8")
        self.feed(self.source)
        assert not self._open
        self.text = re.sub("<[^>]*>", "", self.source.partition("<body>")[2])
        assert not re.search(r"\b(nan|inf|None)\b", self.source.partition("<body>")[2])

    def handle_starttag(self, tag, attributes):
        self.elements.append({"tag": tag, "text": ""} | dict(attributes))
        if tag not in ("meta", "br"):
            self._open.append(self.elements[-1])

    def handle_endtag(self, tag):
        assert self._open.pop()["tag"] == tag

    def handle_data(self, data):
        if self._open:
            self._open[-1]["text"] += data

    def texts(self, tag):
        return [element["text"] for element in self.elements if element["tag"] == tag]


def test_page_shows_the_result_and_its_run(make_store, tmp_path):
    shown = Page(make_store(list("abcdef"), [1, 0, 2, 1, 1, 0], [0, 1, 2], run=HISTORY))
    assert shown.result == ReportResult(str(tmp_path / "report.html"), 3, 3, True)
    assert "3 colors, proved optimal" in shown.text
    assert "50% of the budget of 512 MiB" in shown.text
    assert "left 0% of the edges" in shown.text
    assert shown.texts("li") == ["a", "b", "c"]
    assert {"1.25 s", "3 min 20 s", "12,000"} <= set(shown.texts("td"))
    assert set(shown.texts("title")) >= {
        "600 edges after pass 1",
        "colors: 5 at 1.00 s",
        "lower bound: 3 at 3.00 s",
        "color 1: 3 vertices",
        "color 2: 1 vertex",
    }
    assert not re.search(r"<script|src=|href=|url\(|@import|https?:", shown.source)


def test_page_of_a_real_run_and_of_one_with_nothing_to_do(tmp_path):
    file, store = tmp_path / "edges.txt", tmp_path / "graph.zarr"
    file.write_text("a b\nb c\nc a\na 0\n" + "".join(f"{v} {v // 2}\n" for v in range(1, 3000)))
    fastcolor_ooc.convert(file, store)
    fastcolor_ooc.run(store, kernel_memory=1000)
    assert "3,003 edges after pass 0" in Page(store).texts("title")
    fastcolor_ooc.run(store)
    shown = Page(store)
    assert sorted(shown.texts("li")) == ["a", "b", "c"]
    assert str(file) in shown.texts("dd")


def test_open_gap_stopped_run_and_older_result_are_told(make_store):
    run = {"stopped": True, "colors": 6}
    shown = Page(make_store(range(5), range(5), range(5), "subgraph", run=run))
    assert "5 colors, not proved optimal" in shown.text
    assert "At least 3 are needed, so at most 2 could be saved" in shown.text
    assert "A subgraph of 5 vertices is the witness" in shown.text
    assert "before its run had ended" in shown.text
    assert "reached 6 colors" in shown.text


def test_text_from_users_stays_text(make_store):
    markup = "<b id=x>&amp;\"'"
    labels = [markup, "</li></ul><script>alert(1)</script>", "a\u202eb\x00"]
    run = dict.fromkeys(("version", "finished", "method", "seed"), markup)
    run["phases"] = {markup: 1}
    name = f"{markup}\udcff.zarr"
    sources = [{"path": markup}]
    shown = Page(make_store(labels, [0, 1, 2], [0, 1, 2], run=run, name=name, sources=sources))
    assert shown.texts("li") == [*labels[:2], r"a\u202eb\x00"]
    assert not [element for element in shown.elements if "id" in element]
    assert not shown.texts("script")


def test_many_colors_and_long_labels_keep_the_page_small(make_store, monkeypatch):
    monkeypatch.setattr(reason, "LISTED_LABELS", 1000)
    labels = ["x" * 10**6] + [f"v{i}" for i in range(19_999)]
    colors = np.concatenate([np.arange(8000), np.arange(12_000) % 7])
    bounds = [{"seconds": i / 2000, "lower_bound": i, "colors": None} for i in range(8000)]
    shown = Page(make_store(labels, colors, range(8000), run={"bounds": bounds}))
    assert "8,000 colors, proved optimal" in shown.text
    assert shown.texts("b")[:2] == ["1,716", "1"]
    assert "times the mean" in shown.text
    assert shown.texts("li")[1:] == labels[1:1000]
    assert "1,000 of them are listed" in shown.text
    assert len(shown.source) < 50_000


def test_empty_graph(make_store):
    run = {"seconds": 0, "bounds": [{"seconds": 0, "lower_bound": 0, "colors": 0}]}
    shown = Page(make_store([], [], [], run=run | {"phases": {"verify": 0}}))
    assert "0 colors, proved optimal" in shown.text


def test_the_answers_come_first_and_no_card_is_empty(make_store):
    changes = {"matched": 2, "changed": 1, "added": 1, "vanished": 6}
    run = HISTORY | {"changes": changes | {"previous_vertices": 8, "previous_colors": 4}}
    shown = Page(make_store(list("abc"), [0, 1, 2], [0, 1, 2], run=run))
    opening = shown.source.partition("How the run went")[0]
    titles = ["Why at least 3 colors", "What changed", "Warnings", "Color classes"]
    assert re.findall("<h2>(.*?)</h2>", opening) == titles
    assert shown.texts("b")[:4] == ["1", "6", "1", "4 → 3"]
    assert "6 of the 8 earlier vertices (75%) have vanished" in shown.text
    plain = Page(make_store(list("abc"), [0, 1, 2], [0, 1, 2], name="plain.zarr"))
    assert plain.texts("h2") == ["Why at least 3 colors", "Color classes", "Cost", "Settings"]


def test_pages_are_grouped_by_place_and_stay_text(make_store):
    folder = "https://a.example/<b id=x>/"
    pages = [f"{folder}{i}" for i in range(4)]
    pages += ["https://b.example/1", "https://b.example/2", "https://c.example/"]
    shown = Page(make_store(pages, range(7), range(7)))
    assert f"4 of these 7 pages are under {folder}" in shown.texts("p")
    groups = [f"4 under {folder}", "2 more under https://b.example/", "1 elsewhere"]
    assert [text for text in shown.texts("span") if text][1:] == groups
    assert shown.texts("li") == pages
    assert not [element for element in shown.elements if "id" in element]


def test_page_of_a_result_with_a_fixed_number_of_colors(make_store):
    path = make_store(["<i>", *"bcdefg"], [0, 1, 2, 3, 0, 1, 2], [0, 1, 2, 3])
    store = Store.open(locate(path))
    coloring = Coloring(np.array([0, 1, 255, 255, 0, 1, 255], np.uint8), 2)
    cliques = Witness(3, np.arange(7), "cliques", np.array([1, 1, 1, 1, 0, 0, 0]))
    save_capped_result(store, 2, coloring, cliques, read_pointer(store).run | {"max_colors": 2})
    shown = Page(path)
    assert shown.result == ReportResult(shown.result.output, 2, 4, True, 2, 3, 3)
    assert "2 colors, 3 uncolored, proved optimal" in shown.text
    assert "7 vertices in 2 disjoint cliques" in shown.text
    assert shown.texts("td") == ["4", "2", "<i>, b, c, …", "3", "1", "e, f, g"]
    assert "Warnings" not in shown.texts("h2")


def test_refusals(make_store, tmp_path):
    with pytest.raises(InputError, match=r"end it in \.html"):
        report(make_store([1], [0]), tmp_path / "edges.csv")
    with pytest.raises(CheckError, match="record of the run"):
        report(make_store([1], [0], run={"passes": "<b>"}, name="b.zarr"), tmp_path / "r.html")
