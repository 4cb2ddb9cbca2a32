import numpy as np
import pyarrow as pa
import pytest

from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.build.inputs import array_source
from fastcolor_ooc.converters.source import ReadOptions
from tests.converters.reading import drain


def arcs(batches, **options):
    return drain(array_source(iter(batches), ReadOptions(**options))).arcs


@pytest.mark.parametrize(
    "make",
    [
        list,
        tuple,
        np.array,
        pa.array,
        lambda values: np.array(values, np.uint8),
        lambda values: np.array(values, ">i4"),
        lambda values: np.array(values, np.float32),
        lambda values: np.array(values, object),
        lambda values: np.array(values).astype(str),
        lambda values: np.repeat(values, 2)[::2],
        lambda values: pa.chunked_array([values[:1], values[1:]]),
        lambda values: pa.array(values).dictionary_encode(),
    ],
)
def test_numbers_of_any_type(make):
    assert arcs([([], []), (make([1, 2]), make([2, 3]))]) == [(1, 2), (2, 3)]


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        (["é", " b"], ["é", " b"]),
        (np.array(["é", "bb"]), ["é", "bb"]),
        (np.array([b"a", b"bb"]), ["a", "bb"]),
        (["a", 7], ["a", "7"]),
        ([2**70, 7], [str(2**70), "7"]),
        (np.array([2**63, 7], np.uint64), [str(2**63), "7"]),
        (pa.array(["x", "a", "b"]).slice(1), ["a", "b"]),
        (pa.array(["a", "a"]).dictionary_encode(), ["a", "a"]),
    ],
)
def test_names_make_all_labels_text(column, labels):
    assert arcs([(column, np.array([1, 2]))]) == list(zip(labels, ["1", "2"], strict=True))


@pytest.mark.parametrize(
    ("batches", "words"),
    [
        ([(1, 2)], "batch 1 is not a pair"),
        ([("ab", "cd")], "batch 1 is not a pair"),
        ([([1], [2]), ([1], [2], [3])], "batch 2 is not a pair"),
        ([([1, 2], [3])], "2 sources but 1 targets"),
        ([([1.5], [2])], "not a whole number"),
        ([([2.0**60], [2])], "not a whole number"),
        ([([1, None], [2, 3])], "row 2: None, 3 has an empty label"),
        ([(np.array([np.nan]), [2])], "empty label"),
        ([([True], [False])], "holds bool"),
        ([(np.eye(2, dtype=int), [1, 2])], "nested"),
        ([([object()], [1])], "mixed"),
        ([([1], [2]), (["a"], [2])], "--labels text"),
    ],
)
def test_what_is_no_edge_is_refused(batches, words):
    with pytest.raises(InputError, match=words):
        arcs(batches)


def test_a_huge_batch_is_cut_and_a_reused_buffer_is_copied():
    def batches():
        buffer = np.zeros(70_000, np.int64)
        for value in (1, 2):
            buffer[:] = value
            yield buffer, buffer

    parts = list(array_source(batches(), ReadOptions()).edge_parts(1 << 20, False, None))
    assert len(parts) > 2
    assert arcs(batches()) == [(1, 1)] * 70_000 + [(2, 2)] * 70_000
