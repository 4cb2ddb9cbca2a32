"""The label of one URL: by the rules, and the same from compiled code as from the library."""

import json

import numpy as np
import pyarrow as pa
import pytest
from ada_url import URL

import fastcolor_ooc
from fastcolor_ooc import InputError, url_labels
from fastcolor_ooc.converters.urls import domains, standard
from tests.converters.urls.links import dirty_links

BASE = "https://a.example/docs/guide/page?q=1#/route"


@pytest.fixture
def library_calls(monkeypatch):
    """The URLs that compiled code left to the library."""
    url_labels(["http://a.example/"], "page")
    calls, page = [], standard.page
    monkeypatch.setattr(standard, "page", lambda url, base: calls.append(url) or page(url, base))
    return calls


@pytest.mark.parametrize(
    ("url", "base", "label"),
    [
        ("HTTPS://A.Example:443", None, "https://a.example/"),
        ("http://a.example:443/x/./y/../Z/", None, "http://a.example:443/x/Z/"),
        ("http://user:secret@bücher.example/", None, "http://xn--bcher-kva.example/"),
        (" http://a.example/café b\n", None, "http://a.example/caf%C3%A9%20b"),
        ("http://a.example/%7e%41%2f%zz?%2d%3d", None, "http://a.example/~A%2F%zz?-%3D"),
        ("http://a.example/x/%2e%2E/y", None, "http://a.example/y"),
        (
            "http://a.example/?b=1&a=2&utm_source=x#top",
            None,
            "http://a.example/?b=1&a=2&utm_source=x",
        ),
        ("http://a.example/#/", None, "http://a.example/"),
        ("http://a.example/#/in%62ox", None, "http://a.example/#/inbox"),
        ("http://a.example/#!", None, "http://a.example/#!"),
        ("../up", BASE, "https://a.example/docs/up"),
        ("../../../../up", BASE, "https://a.example/up"),
        ("b.example/x", BASE, "https://a.example/docs/guide/b.example/x"),
        ("//b.example", BASE, "https://b.example/"),
        ("?r=2", BASE, "https://a.example/docs/guide/page?r=2"),
        ("#top", BASE, "https://a.example/docs/guide/page?q=1"),
        ("", BASE, BASE),
        ("a.example", None, "http://a.example/"),
        ("a.example:8080/x", None, "http://a.example:8080/x"),
        ("b.example/y", "a.example/x", "http://b.example/y"),
        ("https://b.example", "a.example", "https://b.example/"),
        ("./y", "a.example:8080/x/", "http://a.example:8080/x/y"),
        ("http://b.example", "about:blank", "http://b.example/"),
        ("about", "a.example", None),
        ("info@a.example", None, None),
        ("/about", None, None),
        ("/about", "ftp://a.example/", None),
        ("mailto:info@a.example", BASE, None),
        ("JavaScript:void(0)", BASE, None),
        ("http://", BASE, None),
        ("http://a b.example/", BASE, None),
        ("http://a.example:65536/", BASE, None),
        (None, BASE, None),
        pytest.param("/" + "x" * 65_520, BASE, None, id="long label"),
        pytest.param("/#" + "x" * 65_535, BASE, None, id="long link"),
    ],
)
def test_the_label_of_a_page(url, base, label):
    assert url_labels([url], "page", base).to_pylist() == [label]
    assert url is None or standard.page(url, base or "") == (label or "")


@pytest.mark.parametrize(
    ("url", "host", "domain"),
    [
        ("https://WWW.A.example.:8080/x", "www.a.example", "a.example"),
        ("http://b.cedar.co.uk", "b.cedar.co.uk", "cedar.co.uk"),
        ("a.blogspot.com", "a.blogspot.com", "blogspot.com"),
        ("http://co.uk/", "co.uk", "co.uk"),
        ("http://localhost:81/", "localhost", "localhost"),
        ("http://host2/", "host2", "host2"),
        ("http://10.0.0.1:81/", "10.0.0.1", "10.0.0.1"),
        ("http://0xA.1/", "10.0.0.1", "10.0.0.1"),
        ("http://[0::1]:81/", "[::1]", "[::1]"),
        ("http://www.bücher.example/", "www.xn--bcher-kva.example", "xn--bcher-kva.example"),
        ("tel:+15550100", None, None),
    ],
)
def test_hosts_and_domains(url, host, domain):
    assert url_labels([url], "host").to_pylist() == [host]
    assert url_labels([url], "domain").to_pylist() == [domain]


def check_against_the_library(urls, bases):
    pages = list(map(standard.page, urls, bases))
    hosts = list(map(standard.host, pages))
    for level, labels in ("page", pages), ("host", hosts), ("domain", map(domains.domain, hosts)):
        found = url_labels(urls, level, bases).to_pylist()
        wrong = [row for row in zip(urls, bases, found, labels) if row[2] != (row[3] or None)]  # noqa: B905
        assert not wrong


def test_the_web_platform_tests(graphs):
    cases = json.loads((graphs.parent / "crawls/public/urltestdata.json").read_text())
    cases = [case for case in cases if isinstance(case, dict)]
    urls = [case["input"].encode(errors="replace").decode() for case in cases]
    bases = [case["base"] or "" for case in cases]
    check_against_the_library(urls, bases)
    check_against_the_library(urls, [BASE] * len(urls))
    check_against_the_library(["../x?y"] * len(urls), urls)

    hosts = url_labels(urls, "host", bases).to_pylist()
    pages = [row for row in zip(cases, hosts, strict=True) if row[0].get("protocol") == "http:"]
    assert len(pages) > 200
    for case, host in pages:
        assert host in (case["hostname"], case["hostname"].removesuffix("."))


def test_compiled_code_agrees_with_the_library_on_generated_links(library_calls):
    bases, urls = dirty_links(3_000, seed=20)
    labels = url_labels(urls, "page", bases)
    assert len(labels) // 20 < len(library_calls) < len(labels) // 2
    assert len(labels) // 10 < labels.null_count < len(labels) // 2
    check_against_the_library(urls, bases)


def test_plain_links_need_no_call(library_calls):
    links = [
        "/a b/é?x=%7e#top",
        "../c",
        "HTTP://B.example:80",
        "//c.example:81/",
        "mailto:x",
        "#!y",
    ]
    url_labels([*links, "https://192.0.2.7/same/host"], "page", "https://192.0.2.7/")
    assert library_calls == ["https://192.0.2.7/"]


def test_the_tests_of_the_public_suffix_list(graphs):
    lines = (graphs.parent / "crawls/public/public-suffix-tests.txt").read_text().splitlines()
    cases = [line.split() for line in lines if line and not line.startswith(("//", "null"))]
    assert len(cases) > 70
    found = url_labels([f"http://{host}/" for host, _ in cases], "domain").to_pylist()
    for (host, domain), label in zip(cases, found, strict=True):
        expected = host if domain == "null" else domain
        if host.endswith("uk.com"):  # a private suffix
            expected = "uk.com"
        assert label == URL(f"http://{expected}/").hostname


def test_the_list_is_asked_once_for_a_host_until_the_cache_is_full(monkeypatch):
    asked, domain = [], domains.domain
    monkeypatch.setattr(domains, "domain", lambda host: asked.append(host) or domain(host))
    url_labels([f"http://www.s{i % 50}.co.uk/{i}" for i in range(40_000)], "domain")
    assert len(asked) == 50
    numbers = np.random.default_rng(0).integers(60_000, size=70_000)
    found = url_labels([f"www.s{i}.co.uk" for i in numbers], "domain")
    assert found.to_pylist() == [f"s{i}.co.uk" for i in numbers]


@pytest.mark.parametrize(
    "column",
    [
        lambda urls: tuple(urls),
        lambda urls: np.array(urls, object),
        lambda urls: pa.array(["cut", *urls])[1:],
        lambda urls: pa.chunked_array([urls[:1], urls[1:]], pa.string()),
        lambda urls: pa.array(urls).dictionary_encode(),
        lambda urls: pa.array(urls, pa.string_view()),
    ],
)
def test_columns_of_any_kind(column):
    urls, bases = ["/x", None, "http://B.example"], ["http://a.example", "http://a.example", None]
    found = fastcolor_ooc.url_labels(column(urls), "host", base=column(bases))
    assert isinstance(found, pa.Array)
    assert found.to_pylist() == ["a.example", None, "b.example"]
    assert url_labels(column(urls), "as-written").to_pylist() == urls


def test_no_urls():
    assert url_labels([], "domain").to_pylist() == []
    assert url_labels([None], "domain").to_pylist() == [None]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["a.example"], "site"), "level takes page"),
        (("a.example", "page"), "column of strings"),
        (([1, 2], "page"), "column of strings"),
        ((["/a", "/b"], "page", ["a.example"]), "2 URLs but 1 base"),
    ],
)
def test_wrong_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        url_labels(*arguments)
