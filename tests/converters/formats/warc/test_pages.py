"""One reply, and the links that are found in it."""

import gc
import gzip
import random
import re
import zlib
from collections import Counter

import brotli
import pytest
import webencodings
import zstandard

from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.warc import capture, html, wat
from tests.converters.formats.warc.archives import (
    HTML,
    SITE,
    chunked,
    read_links,
    record,
    refusal,
    reply,
    response,
    summary,
)
from tests.converters.reading import save

PAGE = b'<!doctype html><a href="one">1</a><a href="two">2</a>'
BOTH = ["one", "two"]


@pytest.fixture
def links(tmp_path):
    """The ends of a record's links, less `SITE`, and the counts that are not 0."""

    def links(data):
        graph = read_links(save(tmp_path, data + response("", url="http://last.example/")))
        counts = Counter(graph.tally.records) - Counter(pages=1)
        return [v.removeprefix(SITE) for u, v in graph.arcs if u != v], dict(counts)

    return links


WHOLE, BROKEN, OVERSIZE = {"pages": 1}, {"pages": 1, "broken": 1}, {"pages": 1, "oversize": 1}


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("<A HREF=a><area href='b'><a name=c><link href=d><img src=e></a href=f>", ["a", "b"]),
        ("<a href=a href=b><a\nhref = ' c\n' /><a href=d", ["a", "c"]),
        ('<a href="a?b&amp;c&copy=1&#38;d">', ["a?b&c&copy=1&d"]),
        ('<!-- <a href=a> --><script>"<a href=b>"</script><p title="<a href=c>">', []),
        ("<title><a href=a></title><textarea><a href=b></textarea><style><a href=c></style>", []),
        ("<noscript><a href=a></noscript><NOSCRIPT><a href=b>", ["a", "b"]),
        ("<svg><title/><a href=a></a></svg></html><a href=b>", ["a", "b"]),
        ("<p><a href=a>x<p>y<p>z<table><a href=b>", ["a", "b"]),
        ("<template><a href=a></template>", ["a"]),
        ("<div><template shadowrootmode=open><a href=a>", ["a"]),
        ("<frameset><a href=a>", ["a"]),
        pytest.param("<div>" * 2000 + "<a href=a>", ["a"], id="deep"),
        ("<a href=a><base target=x><base href=d/><base href=e/><a href=b>", ["d/a", "d/b"]),
        ("<base href='http://['><a href=a>", ["a"]),
        ("<a href=''><a href><a href=#top><a href=mailto:a@b.example><a href=a>", ["a"]),
        ("<meta http-equiv=Refresh content='0; URL = a'><a href=b>", ["a", "b"]),
        ("<meta http-equiv=refresh content=\"1.5,'a'b\"><base href=d/>", ["d/a"]),
        ("<meta http-equiv=refresh content='5 urls'>", ["urls"]),
        ("<meta http-equiv=refresh content=30><meta http-equiv=refresh content='0;url='>", []),
        ("<meta http-equiv=refresh content='url=a'><meta name=refresh content='0;url=b'>", []),
    ],
)
def test_links_are_those_that_a_browser_sees(links, page, expected):
    assert links(response(page)) == (expected, WHOLE)
    across_pieces = f"<!--{'x' * capture.PIECE_BYTES}-->"  # which takes the tokenizer
    assert links(response(across_pieces + page)) == (expected, WHOLE)


def test_the_tree_and_the_tokenizer_agree_on_tag_soup():
    rng = random.Random(0)
    names = "a b p div table td select option svg math template noscript script title form body"
    soup = [f"<{end}{name}>" for name in names.split() for end in ("", "/")]
    soup += ["<!--", "-->", "<img alt='", "'>", "text", "\r\n", *["<a href=%d>"] * 9]
    pages = ["".join(rng.choices(soup, k=20)) for _ in range(1000)]
    pages.append("<a href=%d>" * 7000)  # one long line
    parsed = 0
    for page in pages:
        page %= tuple(range(page.count("%d")))
        if (from_tree := html._parsed(page)) is not None:
            (from_tokens,) = html._tokenized(iter([page]), capture.Capture())
            assert Counter(from_tree.links) == Counter(from_tokens.links), page
            parsed += 1
    assert parsed > 100


def test_a_piece_may_end_anywhere(links):
    tags = "<noscript><a href=é></noscript><script><a href=no></script>"
    tags += "<svg><title/></svg><a href='b<c'>"
    pads = range(capture.PIECE_BYTES - len(tags) - 2, capture.PIECE_BYTES + 1)
    found = links(b"".join(response("x" * pad + tags) for pad in pads))
    assert found == (["%C3%A9", "b%3Cc"] * len(pads), {"pages": len(pads)})


@pytest.mark.parametrize(
    ("header", "head", "encoding"),
    [
        ('; charset="KOI8-R"', "<meta charset=utf-8>", "koi8-r"),
        ("; charset=none", "<meta charset=windows-1251>", "cp1251"),
        ("", "<meta http-equiv=Content-Type content='text/html; charset=x-sjis'>", "shift_jis"),
        ("", f"<!-- <meta charset=koi8-r> {'x' * 2000} --><meta charset=cp1251>", "cp1251"),
        ("", "<meta name=about content='charset=koi8-r'>", "utf-8"),
        ("", "<meta charset=utf-16>", "utf-8"),
        ("; charset=koi8-r", "", "utf-8-sig"),
        ("; charset=utf-8", "", "utf-16"),
    ],
)
def test_the_charset_is_that_of_the_mark_the_header_or_meta(links, header, head, encoding):
    data = response(f"{head}<a href=я>".encode(encoding), HTML + header)
    assert links(data) == (["%D1%8F"], WHOLE)


@pytest.mark.parametrize(
    ("charset", "href", "expected"),
    [
        ("windows-1251", "я?я=%41#я", "%D1%8F?%FF=A"),
        ("windows-1251", "?&eacute;", "?%26%23233%3B"),
        ("shift_jis", "?①", "?%87@"),
        ("euc-kr", "똠", "%EB%98%A0"),
        ("utf-16", "?я", "?%D1%8F"),
    ],
)
def test_a_query_is_encoded_in_the_charset_of_its_page(links, charset, href, expected):
    codec = {"shift_jis": "cp932", "euc-kr": "cp949"}.get(charset, charset)
    page = f"<meta charset={charset}><a href='{href}'>".encode(codec)
    assert links(response(page)) == ([expected], WHOLE)


def test_in_xhtml_an_element_may_close_itself(links):
    page = """<?xml version="1.0" encoding="koi8-r"?><title/><script src="a/>b.js" /><a href="я"/>
        <script src="c/"><a href="no"/></script><iframe/><a href="b"/>""".encode("koi8-r")
    assert links(response(page, "Content-Type: application/xhtml+xml")) == (["%D1%8F", "b"], WHOLE)
    assert links(response("<script/><a href=no>")) == ([], WHOLE)


def with_field(data, line):
    return data.replace(b"\r\n", f"\r\n{line}\r\n".encode(), 1)


def test_the_type_is_the_last_one_stated_or_else_the_one_identified(links):
    plain, identified = "Content-Type: text/plain", "WARC-Identified-Payload-Type: text/html"
    assert links(response(PAGE, plain, HTML)) == (BOTH, WHOLE)
    assert links(response(PAGE, HTML, plain)) == ([], {"others": 1})
    assert links(response(b"<a href=\xff>", f"{HTML};charset=cp1251", HTML))[0] == ["%D1%8F"]
    assert links(with_field(response(PAGE, "Server: shy"), identified)) == (BOTH, WHOLE)
    assert links(with_field(response(PAGE, plain), identified)) == ([], {"others": 1})


@pytest.mark.parametrize("spell", [bytes.lower, bytes.upper])
def test_the_names_of_fields_have_no_case(links, spell):
    data = re.sub(rb"\n[\w-]+:", lambda name: spell(name[0]), response(PAGE))
    assert links(data) == (BOTH, WHOLE)


@pytest.mark.parametrize("field", ["WARC-Truncated: length", "WARC-Segment-Number: 1"])
def test_a_page_that_the_crawler_has_cut_is_broken(links, field):
    assert links(with_field(response(PAGE), field)) == (BOTH, BROKEN)


@pytest.mark.parametrize("trailing", [b"", b"\n"])
def test_a_gzip_body_of_several_members(links, trailing):
    filler = random.Random(0).randbytes(100_000).hex().encode()
    body = b"".join(map(gzip.compress, [PAGE[:20], b"", PAGE[20:] + filler, b"<a href=three>"]))
    found = links(response(body + trailing, HTML, "Content-Encoding: gzip"))
    assert found == ([*BOTH, "three"], WHOLE)


def test_a_missing_or_wrong_charset(links):
    page = "<a href=€><a href=b>".encode("cp1252")
    assert links(response(page)) == (["%E2%82%AC", "b"], WHOLE)
    assert links(response(page, HTML + ";charset=latin1")) == (["%E2%82%AC", "b"], WHOLE)
    assert links(response(page, HTML + ";charset=utf-8")) == (["%EF%BF%BD", "b"], BROKEN)


def test_no_charset_fails_on_any_bytes(links):
    noise = random.Random(0).randbytes(2000)
    names = [*sorted(set(webencodings.LABELS.values())), "rot13", "ü"]
    pages = (response(b"<a href='%s'>" % noise, f"{HTML};charset={name}") for name in names)
    assert links(b"".join(pages))[1]["pages"] == len(names)


def bare_deflate(data):
    return zlib.compress(data, wbits=-15)


CODINGS = [
    ("gzip", gzip.compress),
    ("X-Gzip", gzip.compress),
    ("deflate", zlib.compress),
    ("deflate", bare_deflate),
    ("br", lambda data: brotli.compress(data, quality=1)),
    ("zstd", zstandard.compress),
    ("gzip, br", lambda data: brotli.compress(gzip.compress(data), quality=1)),
]


@pytest.mark.parametrize(("name", "pack"), CODINGS)
def test_a_body_as_it_came_or_as_the_crawler_unpacked_it(links, name, pack):
    headers = HTML, f"content-encoding: {name}", "Transfer-Encoding: chunked"
    large = b"<p>" * 50_000 + PAGE
    for body in (chunked(pack(PAGE)), pack(PAGE), PAGE, chunked(pack(large), 5000)):
        assert links(response(body, *headers)) == (BOTH, WHOLE)


@pytest.mark.parametrize(("name", "pack"), CODINGS)
def test_of_a_body_that_is_cut_the_start_is_read(links, name, pack):
    body = pack(PAGE + random.Random(0).randbytes(300_000).hex().encode())
    assert links(response(body[:-9], HTML, f"Content-Encoding: {name}")) == (BOTH, BROKEN)
    assert links(response(b"\xff" * 99, HTML, f"Content-Encoding: {name}")) == ([], BROKEN)


@pytest.mark.parametrize(
    ("body", "header"),
    [
        (gzip.compress(PAGE)[:-8] + bytes(8), "Content-Encoding: gzip"),
        (chunked(PAGE)[:-5], "Transfer-Encoding: chunked"),
        (chunked(PAGE)[:-5] + b"zz\r\n", "Transfer-Encoding: chunked"),
        (b"ffffffffff\r\n" + PAGE, "Transfer-Encoding: chunked"),
    ],
)
def test_a_fault_at_the_end_of_a_body_loses_nothing(links, body, header):
    assert links(response(body, HTML, header)) == (BOTH, BROKEN)


@pytest.mark.parametrize(
    "block",
    [
        reply(PAGE, status="HTTP/2 200"),
        reply(PAGE, status="HTTP/1.0  206 Partial Content"),
        reply(PAGE).replace(b"\r\n", b"\n"),
        reply(reply(PAGE), "Link: </a.css>", status="HTTP/1.1 103 Early Hints"),
        reply(PAGE, "CONTENT-TYPE:Application/XHTML+xml"),
        reply(PAGE, "no colon", "Set-Cookie: " + "x" * 100_000, HTML),
        reply(PAGE, HTML, "Content-Length: 3", "X-Crawler-Content-Encoding: gzip"),
        reply(PAGE, HTML, "Content-Encoding: UTF-8"),
    ],
    ids=range(8),
)
def test_replies_of_real_servers(links, block):
    assert links(record("response", f"<{SITE}>", block)) == (BOTH, WHOLE)


def test_what_each_kind_of_record_gives(links):
    moved = "HTTP/1.1 301 Moved"
    records = [
        response(PAGE, HTML, "location: /é", status=moved),
        record("revisit", SITE, reply(b"", "Location: /old", status=moved)),
        response(PAGE, status="HTTP/1.1 304 Not Modified"),
        response(PAGE, status="HTTP/1.1 404 Not Found"),
        response(PAGE, "Content-Type: text/plain"),
        response(PAGE, "Server: shy"),
        response(PAGE, "Set-Cookie: " + "x" * 300_000),
        record("response", SITE, b""),
        record("response", "dns:site.example", b"20260101\nsite.example. 60 IN A", "text/dns"),
        record("request", SITE, b"GET / HTTP/1.1\r\n\r\n"),
        record("revisit", SITE, reply(b"")),
        record("resource", SITE, b"<a href=stored>", "text/html"),
        record("resource", SITE, PAGE, "text/plain"),
        record("resource", "urn:report", PAGE, "text/html"),
        record(
            "metadata", SITE, b"outlink: http://a.example/ L a/@href", "application/warc-fields"
        ),
        record("metadata", SITE, b'{"not": json', "application/json"),
    ]
    counts = {"pages": 1, "redirects": 2, "revisits": 1, "others": 12}
    assert links(b"".join(records)) == (["%C3%A9", "old", "stored"], counts)


def test_a_huge_script_comment_or_image_hides_no_link(links):
    text = "'<a href=no>';" * 50_000
    huge = f"<a href=one><script>{text}</script><!--{text}--><style>{text}</style><a href=two>"
    assert links(response(huge)) == (BOTH, WHOLE)
    image = f"<img src='data:{'A' * 500_000}'>"
    assert links(response(f"<a href=one>{image}<a href=two>")) == (BOTH, BROKEN)


@pytest.mark.parametrize("limit", ["MAX_PAGE_BYTES", "MAX_LINK_BYTES"])
def test_of_a_page_past_a_limit_the_start_is_read(links, monkeypatch, limit):
    monkeypatch.setattr(capture, limit, 10)
    assert links(response(PAGE + b"<p>" * 50_000 + b"<a href=late>")) == (BOTH, OVERSIZE)


def wat_page(*links, **more):
    """In the order of Common Crawl's older files, with the status last."""
    return {
        "Headers": {"content-TYPE": "text/html"},
        "HTML-Metadata": {"Links": list(links), **more},
        "Response-Message": {"Status": "200"},
    }


def anchor(url, **more):
    return {"url": url, "path": "A@/href", **more}


@pytest.fixture(params=["at once", "as a stream"])
def each_decoder(request, monkeypatch):
    if request.param == "as a stream":
        monkeypatch.setattr(wat, "_decode", lambda record: None)


def test_summaries(links, each_decoder):
    head = {"Base": "d/", "Link": [anchor("style")], "Metas": [{"location": "x", "status": "404"}]}
    area, image = {"path": "AREA@/href", "url": "b"}, {"path": "IMG@/src", "url": "c"}
    moved = {"Response-Message": {"Status": "302"}, "Headers": {"LOCATION": ["to", "not"]}}
    records = [
        summary(wat_page(anchor("a"), area, image, {"path": "A@/href"}, {"url": "e"}, Head=head)),
        summary(wat_page(anchor("no")) | moved),
        summary(wat_page(anchor("no")) | {"Response-Message": {"Status": "404"}}),
        summary({"Response-Message": {"Status": "200"}, "Headers": {"Content-Type": "text/html"}}),
        summary(wat_page() | {"Headers": {"Content-Type": "image/png"}}),
        summary(wat_page(), kind="revisit"),
        summary({}),
        summary(None),
    ]
    counts = {"pages": 2, "redirects": 1, "revisits": 1, "others": 4}
    assert links(b"".join(records)) == (["d/a", "d/b", "to"], counts)


def test_a_summary_follows_the_rules_of_its_record(links, each_decoder):
    metas = [{"http-equiv": "refresh", "content": "0;url=next"}, {"content": "0;url=no"}]
    moved = {"Response-Message": {"Status": 301}, "Headers": {"Location": "to"}}
    bare = {"Response-Message": {"Status": "200"}}
    records = [
        summary(wat_page(Head={"Metas": metas})),
        summary(moved, kind="revisit"),
        summary(bare | {"Headers": {"Content-Type": ["text/plain", "text/html"]}}),
        summary(bare, fields={"warc-identified-payload-type": "text/html"}),
        summary(wat_page(anchor("a\nb")), fields={"WARC-Truncated": "length"}),
    ]
    counts = {"pages": 4, "redirects": 1, "broken": 1}
    assert links(b"".join(records)) == (["next", "to", "ab"], counts)


def test_a_summary_of_many_pieces_loses_no_link(links):
    urls = [f"{n:0>40}" for n in range(20_000)]
    assert links(summary(wat_page(*map(anchor, urls)))) == (urls, WHOLE)


@pytest.mark.parametrize("number", [b"1e9999999999999999999", b"9" * 5000], ids=["power", "digits"])
@pytest.mark.parametrize("replaced", [b"true", b'"200"', b'"text/html"', b'"one"'])
def test_a_huge_number_is_a_damage_at_worst(tmp_path, each_decoder, number, replaced):
    block = summary(wat_page(anchor("one"))).split(b"\r\n\r\n")[1].replace(replaced, number)
    path = save(tmp_path, record("metadata", SITE, block) + response("<a href=two>"))
    graph = read_links(path, skip_bad_lines=True)
    assert graph.arcs[-1] == (SITE, f"{SITE}two") and graph.tally.lines == 2


def test_summaries_that_are_read_in_part(links):
    page = wat_page(anchor("one"), anchor("two"), anchor("\udc80"))
    assert links(summary(page)) == (BOTH, BROKEN)
    page = wat_page(anchor("one"), anchor("two"), anchor("no", text="x" * 5_000_000))
    assert links(summary(page)) == (BOTH, OVERSIZE)


@pytest.mark.parametrize("rest", [b"{", b"[}", b'{"a":' * 1000])
def test_a_summary_that_is_no_json_is_a_damage(tmp_path, rest):
    data = record("metadata", SITE, b'{"Envelope":' + rest, "application/json")
    assert "damaged at offset 0 (a summary is" in refusal(save(tmp_path, data))


def live_streams():
    return sum(type(thing) is Stream for thing in gc.get_objects())


def test_a_decoder_is_freed_with_its_page(links, monkeypatch):
    monkeypatch.setattr(capture, "MAX_PAGE_BYTES", 10)
    page = response(gzip.compress(PAGE + bytes(200_000)), HTML, "Content-Encoding: gzip")
    gc.collect()
    gc.disable()
    before = live_streams()
    try:
        assert links(page * 20)[1]["oversize"] == 20
        assert live_streams() - before < 20
    finally:
        gc.enable()
