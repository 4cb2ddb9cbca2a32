"""A damaged archive is reported with its offset, or read past with `skip_bad_lines`."""

import errno
import gzip
import io
import lzma
import random
import re
import sys

import pytest
import zstandard

import fastcolor_ooc
from fastcolor_ooc.converters.containers.streams import Stream
from fastcolor_ooc.converters.formats.warc import reader
from tests.converters.formats.warc.archives import (
    HTML,
    SITE,
    chain,
    members,
    read_links,
    record,
    refusal,
    reply,
    response,
)
from tests.converters.reading import save

RECORDS = chain(12)
HURT = 7


def sources(graph):
    return [int(source.removeprefix(SITE)) for source, target in graph.arcs if source != target]


def with_one_changed(pieces, change):
    """The archive, and the offset of the piece that was changed."""
    before = b"".join(pieces[:HURT])
    return before + change(pieces[HURT]) + b"".join(pieces[HURT + 1 :]), len(before)


def flipped(data, at):
    return data[:at] + bytes([data[at] ^ 0x55]) + data[at:][1:]


@pytest.mark.parametrize(
    "pack",
    [
        bytes,
        gzip.compress,
        lzma.compress,
        lambda data: b"".join(members(data[at : at + 100] for at in range(0, len(data), 100))),
    ],
)
def test_records_need_not_be_members(tmp_path, pack):
    assert sources(read_links(save(tmp_path, pack(b"".join(RECORDS))))) == list(range(12))


@pytest.mark.parametrize("pieces", [RECORDS, members(RECORDS)], ids=["plain", "gzip"])
def test_a_cut_anywhere_in_a_record(tmp_path, pieces):
    offset = len(b"".join(pieces[:HURT]))
    for size in range(1, len(pieces[HURT]) - len("\r\n\r\n"), 3):
        path = save(tmp_path, b"".join(pieces)[: offset + size])
        assert f"{path} is damaged at offset {offset} (" in refusal(path)
        graph = read_links(path, skip_bad_lines=True)
        assert sources(graph)[:HURT] == list(range(HURT)) and graph.tally.bad == 1


@pytest.mark.parametrize(
    ("pieces", "change"),
    [
        (members(RECORDS), lambda member: flipped(member, 0)),
        (members(RECORDS), lambda member: flipped(member, 60)),
        (members(RECORDS), lambda member: flipped(member, -6)),
        (members(RECORDS), lambda member: member[:50]),
        (members(RECORDS), lambda member: gzip.compress(b"no record\n")),
        (RECORDS, lambda record: flipped(record, 1)),
        (RECORDS, lambda record: bytes(len(record))),
    ],
)
def test_the_records_after_a_damaged_one_are_found(tmp_path, pieces, change):
    data, offset = with_one_changed(pieces, change)
    path = save(tmp_path, data)
    assert f"{path} is damaged at offset {offset} (" in refusal(path)
    graph = read_links(path, skip_bad_lines=True)
    assert sources(graph) == [n for n in range(12) if n != HURT]
    assert (graph.tally.lines, graph.tally.bad) == (12, 1)


@pytest.mark.parametrize("pack", [list, members, lambda records: members([b"".join(records)])])
@pytest.mark.parametrize("length", [b"20", b"99", b"x"])
def test_a_wrong_length(tmp_path, pack, length):
    wrong = record("response", f"{SITE}{HURT}", reply("<p>" * 10), length="?").replace(b"?", length)
    path = save(tmp_path, b"".join(pack([*RECORDS[:HURT], wrong, *RECORDS[HURT + 1 :]])))
    assert "is damaged at offset" in refusal(path)
    graph = read_links(path, skip_bad_lines=True)
    assert sources(graph) == [n for n in range(12) if n != HURT] and graph.tally.bad == 1


PACKINGS = {
    "plain": b"".join,
    "members": lambda records: b"".join(members(records)),
    "frames": lambda records: b"".join(map(zstandard.compress, records)),
    "one member": lambda records: gzip.compress(b"".join(records)),
    "xz": lambda records: lzma.compress(b"".join(records), preset=0),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("length", [1000, 2_000_000, 10**15])
def test_a_record_that_is_shorter_than_it_says_costs_no_other(tmp_path, packing, length):
    records = [response("x" * 300_000, url=f"{SITE}large")] * 10
    short = record("response", SITE, reply("<a href=no>"), length=length)
    path = save(tmp_path, PACKINGS[packing]([RECORDS[0], short, *RECORDS[1:], *records]))
    graph = read_links(path, skip_bad_lines=True)
    assert sources(graph) == list(range(12))
    assert (graph.tally.lines, graph.tally.bad, graph.tally.passed_over) == (23, 1, 0)


def test_a_short_record_may_claim_to_end_anywhere_in_later_ones(tmp_path):
    block = reply("<a href=no>")
    for lacking in range(len("\r\n\r\n") + 1, len(RECORDS[0] + RECORDS[1]) + 10):
        short = record("response", SITE, block, length=len(block) + lacking)
        graph = read_links(save(tmp_path, short + b"".join(RECORDS[:3])), skip_bad_lines=True)
        assert (sources(graph), graph.tally.bad) == ([0, 1, 2], 1), lacking


def test_an_archive_within_a_record_is_not_read(tmp_path):
    download = response(b"".join(RECORDS[5:]), "Content-Type: application/warc")
    assert sources(read_links(save(tmp_path, download + RECORDS[0]))) == [0]


def test_a_header_that_is_cut_takes_nothing_of_the_next(tmp_path):
    data, offset = with_one_changed(RECORDS, lambda record: record[:60])
    assert f"offset {offset} (" in refusal(save(tmp_path, data))
    assert len(sources(read_links(save(tmp_path, data), skip_bad_lines=True))) == 11


def test_bytes_that_cannot_be_searched_give_a_warning(tmp_path, monkeypatch):
    def passed_over(source, data=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        result = fastcolor_ooc.convert(source, tmp_path / "g.zarr", skip_bad_lines=True, force=True)
        found = re.findall(r"about ([\d,]+) bytes after damaged data", " ".join(result.warnings))
        return sum(int(number.replace(",", "")) for number in found)

    noise = random.Random(0).randbytes(1_500_000)
    large = record("resource", SITE, noise, "video/mp4")
    near, far = (record("response", SITE, b"", length=length) for length in (1000, 10**9))
    assert passed_over("-", b"".join([*RECORDS, near, large])) == 0
    assert 1 << 20 < passed_over("-", b"".join([*RECORDS, far, large])) <= len(far + large)
    packed = lzma.compress(b"".join([*RECORDS, large]), preset=0)
    holed = packed[:20_000] + bytes(100_000) + packed[120_000:]
    assert passed_over(save(tmp_path, holed)) == pytest.approx(len(packed), rel=0.2)
    assert passed_over(save(tmp_path, packed[:500_000])) == 0


def test_an_offset_within_a_member_is_of_the_unpacked_bytes(tmp_path):
    data, offset = with_one_changed(RECORDS, lambda record: flipped(record, 1))
    assert f"at offset {offset} once unpacked" in refusal(save(tmp_path, gzip.compress(data)))


def test_no_link_is_taken_from_a_large_record_that_fails_at_its_end(tmp_path):
    filler = random.Random(0).randbytes(400_000).hex()
    large = gzip.compress(response(f"<a href=x>{filler}", url=f"{SITE}{HURT}"), 1)
    data, offset = with_one_changed(members(RECORDS), lambda _: flipped(large, -6))
    assert f"offset {offset} (" in refusal(save(tmp_path, data))
    assert HURT not in sources(read_links(save(tmp_path, data), skip_bad_lines=True))


@pytest.mark.parametrize("change", [lambda member: member[:30], lambda member: flipped(member, 60)])
def test_the_first_record_is_like_any_other(tmp_path, change):
    good = save(tmp_path, b"".join(members(RECORDS)), "a.warc.gz")
    bad = save(tmp_path, change(members(RECORDS)[0]), "b.warc.gz")
    for inputs in ([tmp_path], [good, bad]):
        assert f"{bad} is damaged at offset 0 (" in refusal(*inputs)
        graph = read_links(*inputs, skip_bad_lines=True)
        assert sources(graph) == list(range(12)) and graph.tally.bad == 1


def test_a_failing_disk_is_no_damage_to_skip(tmp_path, monkeypatch):
    body = gzip.compress(random.Random(0).randbytes(600_000), 1)
    path = save(tmp_path, RECORDS[0] + response(body, HTML, "Content-Encoding: gzip"))

    def failing():
        yield path.read_bytes()[:300_000]
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(reader, "open_archive", lambda _: Stream.of("the file", failing()))
    assert "cannot read the file: Input/output error" in refusal(path, skip_bad_lines=True)
