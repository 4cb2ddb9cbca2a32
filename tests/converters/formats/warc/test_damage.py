"""A damaged archive is reported with its offset, or read past with `skip_bad_lines`."""

import errno
import gzip
import lzma
import random

import pytest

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
