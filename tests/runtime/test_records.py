import json
import pickle
import zlib

import numpy as np
import pytest

from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.converters.source import Tally
from fastcolor_ooc.files import locate
from fastcolor_ooc.runtime.checkpoint import Checkpoint
from fastcolor_ooc.runtime.records import decode, encode
from fastcolor_ooc.runtime.spill import DamagedScratch, Spill

ROOT = locate("some/scratch")


def test_values_come_back_as_they_were():
    value = [
        (None, True, 2**70, float("inf"), "\udcff", b"\0\xff", b""),
        {"a": {1, 2}, 3: []},
        Spill(ROOT / "peel-0" / "7", (0, 9)),
        Tally(1, 2, 3, {"file": 4}),
    ]
    found = decode(encode(value, ROOT), ROOT)
    assert found == value
    assert list(map(type, found)) == list(map(type, value))


@pytest.mark.parametrize(
    "array", [np.arange(12).reshape(3, 4).T, np.empty(0, "u4"), np.ones(9, bool)[::2]]
)
def test_arrays_come_back_writable(array):
    found = decode(encode(Witness(np.int64(3), array, "clique"), ROOT), ROOT)
    assert (found.bound, found.vertices.dtype) == (3, array.dtype)
    assert np.array_equal(found.vertices, array)
    assert found.vertices.flags.writeable


def test_no_password_is_written_and_no_outside_path_either():
    root = locate("ftp://user:hunter2@127.0.0.1/scratch")
    data = encode([root / "runs/0"], root)
    assert b"hunter2" not in data
    assert decode(data, root) == [root / "runs/0"]
    with pytest.raises(TypeError):
        encode(locate("some/scratch-2/file"), ROOT)


def sealed(body):
    return zlib.crc32(body).to_bytes(4) + body


def forged(value):
    text = json.dumps(value).encode()
    return sealed(len(text).to_bytes(8) + text + bytes(8))


@pytest.mark.parametrize(
    "data",
    [
        b"",
        encode([1, 2], ROOT)[:-1],
        sealed(pickle.dumps(locate("elsewhere"))),
        forged(["path", "../elsewhere"]),
        forged(["path", "/elsewhere"]),
        forged(["fastcolor_ooc.files.local.LocalPath", "elsewhere"]),
        forged(["fastcolor_ooc.runtime.job.Job", 1, 2, 3]),
        forged(["fastcolor_ooc.__main__.main"]),
        forged(["fastcolor_ooc.base.coloring.Witness", 3]),
        forged(["builtins.print", "called"]),
        forged(["array", 8, "O", [1]]),
        forged(["bytes", 9]),
    ],
)
def test_anything_else_is_a_damaged_checkpoint(data, tmp_path):
    with pytest.raises(ValueError):  # the forged ones have the right checksum here
        decode(data, ROOT)
    (locate(tmp_path) / "checkpoint/step~0").write(data)
    with pytest.raises(DamagedScratch):
        Checkpoint(locate(tmp_path / "job-0"), resumed=True).recall("step")
