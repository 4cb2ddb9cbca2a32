import gzip
import io
import lzma
import random

import pytest
import zstandard

from fastcolor_ooc.base.errors import InputError
from tests.converters.reading import read, refusal, save
from tests.converters.writers import CODECS, in_two, lines, random_edges, tar_of, zip_of

EDGES = random_edges(300, 600, seed=2)
TEXT = lines(EDGES).encode()
PACKERS = {
    **{name: in_two(compress) for name, compress in CODECS.items()},
    "zip": lambda data: zip_of({"g.txt": data}),
    "tgz": lambda data: gzip.compress(tar_of({"a.txt": data[:4], "b.txt": data[4:]})),
}


@pytest.mark.parametrize("kind", PACKERS)
def test_a_cut_file_is_refused(tmp_path, kind):
    data = PACKERS[kind](TEXT)
    for size in (len(data) // 3, 3 * len(data) // 4, *range(len(data) - 9, len(data))):
        assert "truncated" in refusal(save(tmp_path, data[:size]))


@pytest.mark.parametrize("kind", PACKERS)
def test_an_altered_byte_never_gives_another_graph(tmp_path, kind):
    rng, refused = random.Random(3), 0
    for _ in range(60):
        data = bytearray(PACKERS[kind](TEXT))
        data[rng.randrange(12, len(data))] ^= 1 << rng.randrange(8)
        try:
            assert read(save(tmp_path, data)).arcs == EDGES
        except InputError:
            refused += 1
    assert refused > 40


def test_a_tar_file_cut_between_members_is_refused(tmp_path):
    data = tar_of({"a.txt": b"1 2\n", "b.txt": b"2 3\n"})
    for size in (1024, 1100, 1538):
        assert "download" in refusal(save(tmp_path, data[:size]))


def test_many_small_gzip_members_with_names_and_padding(tmp_path):
    file = io.BytesIO()
    for number in range(8000):
        with gzip.GzipFile(f"member-{number}", "wb", 1, file) as member:
            member.write(f"{number} 1\n".encode())
    graph = read(save(tmp_path, file.getvalue() + bytes(700)))
    assert graph.arcs == [(number, 1) for number in range(8000)]


@pytest.mark.parametrize("codec", CODECS)
def test_text_that_shrinks_a_thousandfold(tmp_path, codec):
    graph = read(save(tmp_path, CODECS[codec](b"1 2" + b" " * 996 + b"\n") * 2))
    assert graph.arcs == [(1, 2)] * 2
    graph = read(save(tmp_path, CODECS[codec]((b"1 2" + b" " * 996 + b"\n") * 1500)))
    assert graph.arcs == [(1, 2)] * 1500


def test_zstd_skippable_frames(tmp_path):
    skippable = b"\x50\x2a\x4d\x18\x04\0\0\0abcd"
    assert read(save(tmp_path, (skippable + CODECS["zst"](TEXT)) * 2)).arcs == EDGES * 2


def test_large_windows_are_reported(tmp_path):
    settings = zstandard.ZstdCompressionParameters(window_log=26)
    stream = zstandard.ZstdCompressor(compression_params=settings).compressobj()
    filters = [{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 1 << 26}]
    for data in (stream.compress(TEXT) + stream.flush(), lzma.compress(TEXT, filters=filters)):
        graph = read(save(tmp_path, data))
        assert graph.arcs == EDGES
        assert 1 << 26 < graph.source.reader_bytes < 1 << 27
