import pandas as pd
import pytest

from fastcolor_ooc.converters.formats.markup import xml_records
from tests.converters.reading import read, refusal, save

PAGES = [f"https://a.example/é/{number}" for number in range(12)]
LINKS = {url: PAGES[at + 1 : at + 3] for at, url in enumerate(PAGES)}  # the last have 1 and 0
ARCS = [(u, v) for u in PAGES for v in LINKS[u]]
EDGES = set(map(frozenset, ARCS))


def by_page(page, link):
    """Each `page` has `{0}` for its URL, and `{1}` for all its links."""
    return "".join(page.format(u, "".join(map(link.format, LINKS[u]))) for u in PAGES)


def by_link(link):
    return "".join(link.format(*arc) for arc in ARCS)


SCRAPY = "<item><url>{}</url><links>{}</links><status>200</status></item>"
DIALECTS = {
    "lists": by_page(SCRAPY, "<value>{}</value>"),
    "objects": by_page(SCRAPY, "<value><url>{}</url><text>more</text></value>"),
    "loader": by_page(
        "<item><url><value>{}</value></url><links>{}</links></item>", "<value>{}</value>"
    ),
    "attributes": by_page('<page url="{}">{}</page>', '<link href="{}" rel="next">more</link>'),
    "repeated": by_page("<page>\n <url>\n {} </url>{}</page>", "<link><![CDATA[{}]]></link>"),
    "checker": by_link('<urldata><url>{1}</url><parent line="3">{0}</parent></urldata>'),
    "prefixes": by_link('<x:link xmlns:x="urn:x" x:from="{}" x:to="{}"/>'),
    "mysql": by_link('<row><field name="src">{}</field><field name="dst">{}</field></row>'),
    "wrapped": f'<site name="a" seed="{PAGES[0]}">{by_page(SCRAPY, "<value>{}</value>")}</site>',
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects(dialect, tmp_path):
    graph = read(save(tmp_path, f"<crawl><seed>{PAGES[0]}</seed>{DIALECTS[dialect]}</crawl>"))
    assert (graph.edges, graph.labels) == (EDGES, set(PAGES))


@pytest.mark.parametrize(
    "options", [{}, {"attr_cols": ["source", "target"]}, {"encoding": "latin1"}]
)
def test_a_frame_as_pandas_writes_it(options, tmp_path):
    frame = pd.DataFrame(ARCS, columns=["source", "target"])
    frame.to_xml(tmp_path / "g.xml.gz", parser="etree", **options)
    assert read(tmp_path / "g.xml.gz", whole_files=True).arcs == ARCS


def test_the_links_may_follow_many_pages(tmp_path, monkeypatch):
    monkeypatch.setattr(xml_records, "_FIRST_LOOK_BYTES", 1)
    pages = "".join(f'<page url="https://a.example/{n}" status="200"/>' for n in range(5000))
    links = by_link('<link from="{}" to="{}"/>')
    text = f"<crawl><pages>{pages}</pages><links>{links}</links></crawl>"
    assert read(save(tmp_path, text)).arcs == ARCS


def test_a_list_that_first_shows_after_the_sample_is_read_whole(tmp_path):
    rows = [f"<page><url>a{n}</url><link>a{n + 1}</link></page>" for n in range(600)]
    text = f"<pages>{''.join(rows)}<page><url>b</url><link>c</link><link>d</link></page></pages>"
    assert read(save(tmp_path, text)).arcs[-2:] == [("b", "c"), ("b", "d")]


def test_two_kinds_of_links_are_a_tie(tmp_path):
    links = by_link('<link from="{}" to="{}"/>')
    path = save(tmp_path, f"<crawl><old>{links}</old><new>{links}</new></crawl>")
    assert "--columns new.link.from,new.link.to" in refusal(path)
    assert read(path, columns=("new.link.from", "new.link.to")).arcs == ARCS


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<items>" + DIALECTS["lists"], "is truncated"),
        (f"<items>{DIALECTS['lists']}</items>" * 2, "broken XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a><link from="&b;" to="d"/></a>', "entity of its own"),
        ('<?xml version="1.0"?><Error><Code>NoSuchKey</Code></Error>', "error page"),
        ("<html><body><a href='a' title='b'>c</a></body></html>", "error page"),
        ("<urlset><url><loc>https://a.example/</loc></url></urlset>", "a sitemap"),
        ("<a>" + by_page('<page url="{}">{}</page>', '<page url="{}"/>') + "</a>", "within each"),
        ("<a>" + by_page('<page url="{}" status="200"/>', "") + "</a>", "no two columns"),
        ("<a>" + by_link('<link from="{}" to="{}"/>') + '<link to="x"/></a>', "record 22"),
        ('<?xml version="1.0"?>' + "<a>" * 1000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_refusals(text, words, tmp_path):
    assert words in refusal(save(tmp_path, text))


def test_a_long_text_is_refused_only_in_a_column_that_is_read(tmp_path):
    long = "x" * 5_000_000
    page = "<item><url>a</url><links><value>{}</value></links><body>{}</body></item>"
    assert ("a", "b") in read(
        save(tmp_path, f"<i>{DIALECTS['lists']}{page.format('b', long)}</i>")
    ).arcs
    text = f"<i>{DIALECTS['lists']}{page.format(long, 'b')}</i>"
    assert "past the limit" in refusal(save(tmp_path, text))


def test_labels_in_angle_brackets_are_no_xml(tmp_path):
    assert read(save(tmp_path, "<a> <b>\n<b> <c>\n")).labels == {"<a>", "<b>", "<c>"}
