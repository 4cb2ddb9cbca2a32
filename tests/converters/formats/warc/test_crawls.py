"""Whole crawls, from wherever they lie to a store."""

import csv
import gzip
import io
import json
import random
import re
import sys
import zipfile

import pytest
import zstandard

import fastcolor_ooc
from fastcolor_ooc.base import budget
from fastcolor_ooc.base.errors import InputError, ResourceError
from fastcolor_ooc.base.extras import install_command
from fastcolor_ooc.cli.commands import summarize
from fastcolor_ooc.converters.build.inputs import open_source
from fastcolor_ooc.converters.formats.warc import reader
from fastcolor_ooc.converters.source import ReadOptions
from fastcolor_ooc.runtime import checkpoint
from tests.cli.watching import run_within
from tests.conftest import ROOT
from tests.converters.formats.warc.archives import (
    HTML,
    SITE,
    chain,
    demanding_archive,
    members,
    read_links,
    record,
    refusal,
    reply,
    response,
    summary,
)
from tests.converters.reading import save

ARCHIVE = b"".join(members(chain(5)))
WET = record("conversion", SITE, b"Just text", "text/plain")


@pytest.mark.parametrize("name", ["site.warc.gz", "summary.warc.wat.gz"])
@pytest.mark.parametrize("level", ["page", "host", "domain"])
def test_the_public_crawls(graphs, tmp_path, name, level):
    crawls = graphs.parent / "crawls"
    with (crawls / "index.tsv").open() as file:
        rows = csv.DictReader(file, delimiter="\t")
        row = next(row for row in rows if (row["path"], row["level"]) == (name, level))
    truth = (crawls / "truth" / f"{name.partition('.')[0]}-{level}.tsv").read_text("utf-8")
    edges = {frozenset(line.split("\t")) for line in truth.splitlines()}
    assert read_links(crawls / name, urls=level).edges == edges
    result = fastcolor_ooc.convert(crawls / name, tmp_path / "g.zarr", urls=level)
    assert (result.vertices, result.edges) == (int(row["vertices"]), int(row["edges"]))


def test_every_row_of_the_index_of_misread_archives(graphs, tmp_path):
    folder = graphs.parent / "inputs" / "archives"
    with (folder / "index.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        options = {flag[2:].replace("-", "_"): True for flag in row["options"].split()}
        result = fastcolor_ooc.convert(folder / row["path"], tmp_path / row["path"], **options)
        if row["expect"] == "warn":
            assert len(result.warnings) == 1 and "revisits" in result.warnings[0]
        else:
            found = result.vertices, result.edges, result.warnings
            assert found == (int(row["vertices"]), int(row["edges"]), ()), row["path"]


@pytest.mark.parametrize(
    ("block", "count", "warns"),
    [
        (reply(""), 2, False),
        (reply(""), 3, True),
        (b"", 3, True),
        (reply("", "ETag: 1", status="HTTP/1.1 304 Not Modified"), 3, True),
        (reply("", "Content-Type: image/png"), 30, False),
        (reply("", status="HTTP/1.1 404 Not Found"), 30, False),
    ],
)
def test_a_warning_if_over_a_fifth_of_the_pages_are_revisits(tmp_path, block, count, warns):
    path = save(tmp_path, b"".join(chain(8)) + record("revisit", SITE, block) * count)
    warnings = fastcolor_ooc.convert(path, tmp_path / "g.zarr").warnings
    assert [text[:26] for text in warnings] == ["3 of 11 pages are revisits"] * warns


def test_hrefs_that_are_all_numbers(tmp_path):
    assert len(read_links(save(tmp_path, response("<a href=1><a href=2>"))).edges) == 2


@pytest.mark.parametrize("pack", [bytes, zstandard.compress])
def test_zstd_frames_behind_their_dictionary(tmp_path, pack):
    records = chain(200)
    dictionary = zstandard.train_dictionary(1000, records)
    frames = list(map(zstandard.ZstdCompressor(dict_data=dictionary).compress, records))
    stored = pack(dictionary.as_bytes())
    start = b"\x5d\x2a\x4d\x18" + len(stored).to_bytes(4, "little") + stored
    assert len(read_links(save(tmp_path, start + b"".join(frames))).edges) == 200
    frames[50] = frames[50][1:]
    graph = read_links(save(tmp_path, start + b"".join(frames)), skip_bad_lines=True)
    assert (len(graph.edges), graph.tally.bad) == (199, 1)
    assert "damaged at offset 0" in refusal(save(tmp_path, start[:100], "cut.warc.zst"))


def test_a_large_archive_is_cut_between_its_own_records(tmp_path):
    rng = random.Random(0)
    noise = [record("resource", SITE, rng.randbytes(3000), "image/png") for _ in range(600)]
    inner = b"".join(m for n in noise for m in members([n, response("<a href=no>")]))
    download = gzip.compress(record("resource", SITE, inner, "application/gzip"), 0)
    pages = members([piece for pair in zip(chain(600), noise, strict=True) for piece in pair])
    path = save(tmp_path, b"".join([download, *pages]), "a.warc.gz")

    parts = open_source([str(path)], ReadOptions()).edge_parts(1 << 20, True, None)
    sizes = [part.size for part in parts]
    assert len(sizes) == 3 and sizes[0] > len(download) and sum(sizes) == path.stat().st_size
    graph = read_links(path)
    assert graph.arcs == [(f"{SITE}{n}", f"{SITE}{n + 1}") for n in range(600)]
    assert graph.tally.lines == 1201

    pages[-20] = pages[-20][:40]
    save(tmp_path, b"".join([download, *pages]), "a.warc.gz")
    assert f"offset {len(b''.join([download, *pages[:-20]]))} (" in refusal(path)
    assert len(read_links(path, skip_bad_lines=True).edges) == 599


def test_every_record_is_accounted_for(tmp_path):
    records = [
        response("<a href=a><a href=a><a href=#top><a href=javascript:go()>"),
        response("No links", url="http://alone.example"),
        response(b"<base href=/b>\xff", f"{HTML}; charset=utf-8", url=f"{SITE}a"),
        response("", "Location: /a", url=f"{SITE}old", status="HTTP/1.1 302 Found"),
        record("revisit", SITE, reply(b"", "Content-Type: image/png")),
        WET,
        b"damage\r\n",
    ]
    path, store = save(tmp_path, b"".join(records)), tmp_path / "g.zarr"
    result = fastcolor_ooc.convert(path, store, skip_bad_lines=True)
    assert (result.vertices, result.edges, result.urls) == (4, 2, "page")
    assert (result.self_loops, result.duplicates, result.dropped_links) == (1, 1, 1)
    assert (result.lines, result.skipped_lines, result.bad_lines) == (7, 2, 1)
    assert (result.records["broken"], result.records["oversize"], result.warnings) == (1, 0, ())
    printed = summarize("convert", result)
    assert "3 pages, 1 redirect, 1 revisit, 1 other, 1 damaged and skipped" in printed
    again = fastcolor_ooc.convert(path, store, skip_bad_lines=True, urls="page")
    assert again.up_to_date and again.records == result.records


def test_a_page_may_fill_many_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(budget, "URL_SLICE_BYTES", 400)
    page = "<base href=/d/>" + "".join(f"<a href={n}>" for n in range(50))
    arcs = read_links(save(tmp_path, response(page) + chain(1)[0])).arcs
    assert arcs == [*((SITE, f"{SITE}d/{n}") for n in range(50)), (f"{SITE}0", f"{SITE}1")]


def test_in_a_folder_with_archives_all_else_is_left_out(tmp_path):
    read = {"index.warc.gz": ARCHIVE, "old/part-7": ARCHIVE, "x.warc.wat": summary({})}
    others = {
        "edges.tsv": "1\t2\n",
        "indexes/index.cdxj": "example,site)/ 2026 {}\n",
        "logs/crawl.log": "",
        "site.example/index.html": "<a href=a>",
        "site.example/cut.tar.gz": ARCHIVE[:20],
        "x.warc.wet.gz": gzip.compress(WET),
        "y.warc.gz.open": ARCHIVE[:-20],
    }
    for name, data in (read | others).items():
        save(tmp_path / "crawl", data, name)
    preview = fastcolor_ooc.convert(tmp_path / "crawl", preview=True)
    assert set(preview.edge_files) == {str(tmp_path / "crawl" / name) for name in read}
    assert set(preview.left_out) == {str(tmp_path / "crawl" / name) for name in others}
    assert preview.first_edges[0] == (f"{SITE}0", f"{SITE}1")
    assert fastcolor_ooc.convert(tmp_path / "crawl", tmp_path / "g.zarr").edges == 5
    save(tmp_path / "crawl", ARCHIVE, "y.warc.gz.open")
    assert fastcolor_ooc.convert(tmp_path / "crawl", tmp_path / "g.zarr").up_to_date


def test_archives_of_any_name_are_known_by_their_content(tmp_path):
    for name, data in {"a.gz": ARCHIVE, "b.gz": ARCHIVE, "a.cdx": " CDX a b\n"}.items():
        save(tmp_path, data, name)
    assert read_links(tmp_path).tally.records["pages"] == 10


def test_a_wacz_file(tmp_path):
    with zipfile.ZipFile(tmp_path / "site.wacz", "w") as wacz:
        wacz.writestr("archive/data.warc.gz", ARCHIVE)
        wacz.writestr("pages/pages.jsonl", json.dumps({"url": SITE, "title": "Home"}))
    assert len(read_links(tmp_path / "site.wacz").edges) == len(read_links(tmp_path).edges) == 5
    save(tmp_path, gzip.compress(chain(6)[5]), "more.warc.gz")
    assert len(read_links(tmp_path).edges) == len(read_links(*tmp_path.iterdir()).edges) == 6


def test_a_pipe(tmp_path, monkeypatch):
    def convert(data, **options):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return fastcolor_ooc.convert("-", tmp_path / "g.zarr", force=True, **options)

    assert convert(ARCHIVE).edges == 5
    with pytest.raises(InputError, match=f"offset {len(b''.join(chain(4)))} once unpacked"):
        convert(ARCHIVE[:-50])
    assert convert(ARCHIVE[:-50], skip_bad_lines=True).edges == 4


def test_refusals(tmp_path):
    assert "--urls page, host or domain" in refusal(save(tmp_path, ARCHIVE), urls="as-written")
    assert "is a page or a redirect" in refusal(save(tmp_path, WET))
    assert "offset 0 (it holds no record)" in refusal(save(tmp_path, b"", "a.warc"))
    assert "offset 0 (no record starts" in refusal(save(tmp_path, "<html>503", "a.warc.gz"))
    unfinished = save(tmp_path / "crawl", ARCHIVE, "a.warc.gz.open")
    assert "no finished WARC" in refusal(unfinished.parent)
    assert len(read_links(unfinished).edges) == 5


def test_without_the_extra_it_is_named(tmp_path, monkeypatch):
    for module in list(sys.modules):
        if module.startswith(("fastcolor_ooc.converters.formats.warc", "turbohtml")):
            monkeypatch.delitem(sys.modules, module)
    monkeypatch.setitem(sys.modules, "turbohtml", None)
    for name in ("a.warc.gz", "b"):
        assert install_command("warc") in refusal(save(tmp_path, ARCHIVE, name))


def test_a_stopped_conversion_resumes_at_the_next_file(tmp_path, tiny, monkeypatch):
    tiny()
    monkeypatch.setattr(checkpoint, "FLUSH_SECONDS", 0)  # or quick files share a checkpoint
    records = members(chain(40))
    for name, share in {"a": records[:30], "b": records[30:35], "c": records[35:]}.items():
        save(tmp_path / "crawl", b"".join(share), f"{name}.warc.gz")
    opened = []

    def open_archive(content):
        opened.append(content.file_name[0])
        if opened == ["a", "b", "c"]:
            raise KeyboardInterrupt
        return content.open_stored()

    monkeypatch.setattr(reader, "open_archive", open_archive)
    with pytest.raises(KeyboardInterrupt):
        fastcolor_ooc.convert(tmp_path / "crawl", tmp_path / "g.zarr", threads=1, memory="512MiB")
    result = fastcolor_ooc.convert(tmp_path / "crawl", tmp_path / "g.zarr", memory="512MiB")
    assert opened == ["a", "b", "c", "c"]
    assert result.edges == result.records["pages"] == 40


def test_the_least_budget_holds_whatever_a_record_holds(tmp_path):
    path, store = save(tmp_path, demanding_archive()), tmp_path / "g.zarr"
    with pytest.raises(ResourceError) as refused:
        fastcolor_ooc.convert(path, store, memory="256MiB")
    least = int(re.search(r"use --memory (\d+)MiB", str(refused.value))[1])
    assert f"`--memory {least}MiB`" in (ROOT / "docs/reference/warc.md").read_text("utf-8")

    result, _ = run_within(least << 20, f"convert {path.name} -o g.zarr", cwd=tmp_path)
    assert (result["edges"], result["records"]["pages"], result["records"]["oversize"]) == (1, 5, 1)
