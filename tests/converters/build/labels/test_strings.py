"""Strings are compared and copied by bytes, words or vectors, as their length allows."""

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.dictionary import Dictionary
from fastcolor_ooc.extsort.labels.keys import substrings

LENGTHS = range(100)


def test_a_difference_in_any_one_byte_counts():
    labels = [b"m" * length for length in LENGTHS]
    for length in LENGTHS:
        for place in range(length):
            labels += [b"m" * place + odd + b"m" * (length - place - 1) for odd in (b"\0", b"\xff")]
    labels += labels[::-1]
    dictionary = Dictionary(0)
    dictionary.clear(len(labels), sum(map(len, labels)))
    ids = dictionary.add(Text.of(labels))
    _, ranks = dictionary.sort()
    distinct = sorted(set(labels))
    assert dictionary.count == len(distinct)
    assert [distinct[rank] for rank in ranks[ids]] == labels


def test_substrings_of_every_length_up_to_the_end_of_the_data():
    data = np.arange(len(LENGTHS), dtype=np.uint8)
    starts = np.array(LENGTHS) + 1
    found = substrings(data, starts, np.full_like(starts, len(data)))
    assert found.tolist() == [data[start:].tobytes() for start in starts]
