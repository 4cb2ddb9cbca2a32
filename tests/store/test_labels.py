import numpy as np
import pytest
import zarr

from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.files import locate
from fastcolor_ooc.store.labels import LabelReader, TextWriter, integer_writer

NAMES = [f"{'é' * (i * 7 % 50)}{i}" if i % 9 else "" for i in range(40)]
LABELS = [*range(1, 60, 2), *range(101, 111)]
TWO_MODE = {"labels": "integer", "side_offset": 100}


@pytest.fixture
def folder(tiny, tmp_path):
    tiny()
    names, labels = TextWriter(locate(tmp_path), "names"), integer_writer(locate(tmp_path))
    for some in (NAMES[:13], NAMES[13:]):
        encoded = [name.encode() for name in some]
        offsets = np.cumsum([0, *map(len, encoded)])
        names.append(Text(offsets, np.frombuffer(b"".join(encoded), np.uint8)))
    labels.append(np.array(LABELS))
    names.finish()
    labels.finish()
    return tmp_path


def rows(batches):
    return [row for b in batches for row in zip(b.tolist(), b.sides.tolist(), strict=True)]


@pytest.mark.parametrize("named", [False, True])
def test_batches_and_picks(folder, named):
    shown = NAMES if named else [label % 100 for label in LABELS]
    expected = list(zip(shown, [0] * 30 + [1] * 10, strict=True))
    reader = LabelReader.of(locate(folder), TWO_MODE | {"names": named}, 40)
    assert rows(reader.batches()) == expected
    assert rows(reader.batches(5, 33)) == expected[5:33]
    for vertices in ([], [0], [7, 8, 9, 30, 39]):
        assert rows(reader.picks(np.array(vertices, int))) == [expected[v] for v in vertices]


def test_zarr_reads_the_names(folder):
    group = zarr.open_group(folder / "names", mode="r")
    found = Text(group["offsets"][:], group["data"][:]).tolist()
    assert found == [name.encode() for name in NAMES]


@pytest.mark.parametrize(
    ("name", "place", "value"),
    [
        ("names/offsets", 0, 1),
        ("names/offsets", 8, -5),
        ("names/offsets", 20, 3),
        ("names/offsets", 20, 2**62),
        ("names/offsets", 40, 10**6),
        ("labels", 8, 15),
    ],
)
def test_arrays_that_other_software_spoiled(folder, name, place, value):
    values = zarr.open_array(folder / name, mode="r")[:]
    values[place] = value
    zarr.create_array(folder / name, data=values, overwrite=True)
    with pytest.raises(CheckError, match=f"array '{name}' is damaged"):
        list(LabelReader.of(locate(folder), TWO_MODE | {"names": True}, 40).batches())


@pytest.mark.parametrize(
    "attributes",
    [{"labels": "float"}, {"first_label": "1"}, {"first_label": 2**63 - 2}, {"side_offset": -1}],
)
def test_attributes_that_make_no_sense(tmp_path, attributes):
    with pytest.raises(CheckError, match=r"zarr\.json is damaged"):
        LabelReader.of(locate(tmp_path), attributes, 40)
