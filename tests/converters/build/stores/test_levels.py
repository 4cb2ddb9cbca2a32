"""Stores as input, at levels of URLs."""

import random
import tracemalloc
from collections import deque

import pytest

import fastcolor_ooc
from fastcolor_ooc import InputError
from fastcolor_ooc.base import budget
from fastcolor_ooc.converters.build.stores.graph import JoinInput
from fastcolor_ooc.converters.build.stores.levels import keys_at_level
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.graph import Store
from tests.converters.build.stores.test_join import arrays_of, convert, edges_of, graph_of, release
from tests.converters.formats.warc.archives import response
from tests.converters.reading import save

HOSTS = [
    "a.example",
    "www.a.example",
    "B.example:8080",
    "x.b.co.uk",
    "localhost",
    "[::1]",
    "10.0.0.1",
]


@pytest.fixture
def crawl(tmp_path, tiny_dictionaries, monkeypatch):
    """Two nights of links in several spellings, some to no page."""
    monkeypatch.setattr(budget, "LARGEST_WINDOW", 40)
    draw = random.Random(0)

    def url():
        return f"https://{draw.choice(HOSTS)}/{draw.randrange(3)}{draw.choice(['', '#top'])}"

    def night(name):
        targets = ["mailto:a@b.example", "javascript:void(0)", *(url() for _ in range(40))]
        return save(tmp_path, "".join(f"{url()}\t{target}\n" for target in targets), name)

    return night("old.tsv"), night("new.tsv")


@pytest.mark.parametrize(
    ("stored", "asked"),
    [(None, "page"), (None, "domain"), ("page", "host"), ("host", "domain"), ("host", None)],
)
def test_a_store_and_files_at_a_level_give_what_the_text_would(stored, asked, crawl, tmp_path):
    convert(crawl[0], store := tmp_path / "g.zarr", urls=stored)
    joined = convert([store, crawl[1]], store, force=True, urls=asked)
    whole = convert(crawl, tmp_path / "whole.zarr", urls=asked or stored)
    assert arrays_of(store) == arrays_of(tmp_path / "whole.zarr")
    assert joined.urls == fastcolor_ooc.info(store).urls == whole.urls


def test_links_of_a_store_to_no_page_are_counted(tmp_path):
    text = "http://a.example/\tmailto:x\nhttp://b.example/\tmailto:x\nhttp://a.example/\thttp://a.example/2"
    convert(save(tmp_path, text), tmp_path / "g.zarr")
    result = convert(tmp_path / "g.zarr", tmp_path / "hosts.zarr", urls="host")
    assert graph_of(tmp_path / "hosts.zarr") == (["a.example", "b.example"], set())
    assert (result.dropped_links, result.dropped_example, result.self_loops) == (2, "mailto:x", 1)
    assert convert(tmp_path / "g.zarr", tmp_path / "hosts.zarr", urls="host").up_to_date


def test_names_and_urls_without_a_scheme_are_folded(tmp_path):
    names = ["www.a.example/x", "b.example", "a.example/y"]
    convert(release(tmp_path / "g", names, [(0, 1), (0, 2)]), tmp_path / "g.zarr")
    with pytest.raises(InputError, match="give its store as the input"):
        convert(tmp_path / "g", tmp_path / "domains.zarr", urls="domain")
    convert(tmp_path / "g.zarr", tmp_path / "domains.zarr", urls="domain")
    domains = ["a.example", "b.example"]
    assert graph_of(tmp_path / "domains.zarr") == (domains, edges_of(domains))


@pytest.mark.parametrize(
    ("text", "stored", "asked", "reason"),
    [
        ("http://a.example/ http://b.example/", "host", "page", "cannot take apart"),
        ("http://a.example/ http://b.example/", "page", "as-written", "cannot take apart"),
        ("http://a.example/ /about", None, "host", "relative links, such as '/about'"),
        ("http://a.example/ page.html", None, "host", "relative links, such as 'page.html'"),
        ("a.example/x ../y", None, "page", "relative links, such as '../y'"),
        ("com.example.www org.example", None, "domain", "reversed"),
        ("ann bob", None, "page", "no pages"),
        ("1 2", None, "host", "numbers"),
    ],
)
def test_what_cannot_be_folded_is_refused(text, stored, asked, reason, tmp_path):
    store = tmp_path / "g.zarr"
    convert(save(tmp_path, text), store, urls=stored, columns="1,2", header=False)
    before = arrays_of(store)
    with pytest.raises(InputError, match=reason):
        convert(store, store, force=True, urls=asked)
    assert arrays_of(store) == before


def test_stores_of_different_levels_need_the_option(crawl, tmp_path):
    stores = [tmp_path / "pages.zarr", tmp_path / "hosts.zarr"]
    convert(crawl[0], stores[0], urls="page")
    convert(crawl[1], stores[1], urls="host")
    with pytest.raises(InputError, match="pass --urls host"):
        convert(stores, tmp_path / "g.zarr")
    convert(stores, tmp_path / "g.zarr", urls="host")
    convert(crawl, tmp_path / "whole.zarr", urls="host")
    assert arrays_of(tmp_path / "g.zarr") == arrays_of(tmp_path / "whole.zarr")


def test_archives_are_read_at_the_stores_level_but_never_fold_it_unasked(tmp_path):
    text = save(tmp_path, "https://a.example/\thttps://b.example/\n")
    page = response('<a href="//b.example/x">', url="https://c.example/")
    archive, store = save(tmp_path, page, "c.warc"), tmp_path / "g.zarr"
    convert(text, store)
    with pytest.raises(InputError, match="pass --urls page"):
        convert([store, archive], store, force=True)
    assert convert([store, archive], store, force=True, urls="page").vertices == 4
    convert(text, store, force=True, urls="host")
    convert([store, archive], store, force=True)
    assert graph_of(store)[0] == ["a.example", "b.example", "c.example"]


def test_folding_long_urls_that_are_not_ascii_holds_little(tmp_path):
    urls = [f"https://a.example/{n}/" + "é漢" * 400 * (n % 40 == 0) for n in range(50_000)]
    convert([(urls, urls)], tmp_path / "g.zarr", urls="as-written")
    read = keys_at_level(JoinInput.of(Store.open(locate(tmp_path / "g.zarr"))), "page")
    deque(read(0, 100), 0)  # loads all code
    tracemalloc.start()
    deque(read(0, len(urls)), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < budget.READER_BYTES + budget.URL_STEP_BYTES
