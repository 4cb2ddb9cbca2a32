import random
from itertools import pairwise

import numpy as np
import pytest

from fastcolor_ooc.adjust.codes import ABSENT
from fastcolor_ooc.adjust.join import KeyedCodes, NotSorted, join
from fastcolor_ooc.base.text import Text


def joined(old, new):
    """Of batches of keys. The code of an old key is its length and one."""
    rows = [
        KeyedCodes(Text.of(keys), np.array([len(k) + 1 for k in keys], np.uint32)) for keys in old
    ]
    return [color for batch in join(rows, map(Text.of, new)) for color in batch.tolist()]


def random_batches(rng):
    """Keys that share words and parts of words, and are prefixes of each other."""
    pieces = [b"\0", b"a", b"\xff", b"1234567", b"12345678"]
    keys = sorted({b"".join(rng.choices(pieces, k=rng.randrange(5))) for _ in range(200)})
    cuts = sorted({0, len(keys), *rng.sample(range(len(keys)), 9)})
    return [keys[start:stop] for start, stop in pairwise(cuts)]


@pytest.mark.parametrize("seed", range(5))
def test_sorted_keys_match_as_in_a_dictionary(seed):
    rng = random.Random(seed)
    old, new = random_batches(rng), random_batches(rng)
    colors = {key: len(key) + 1 for batch in old for key in batch}
    assert joined(old, new) == [colors.get(key, ABSENT) for batch in new for key in batch]


@pytest.mark.parametrize(
    "unsorted",
    [[[b"b", b"a"]], [[b"a", b"a"]], [[b"a"], [b"a"]], [[b"a"], [b"y"], [b"z"], [b"a"]]],
    ids=["falls", "repeats", "repeats-across-batches", "after-the-other-side-has-ended"],
)
def test_any_disorder_on_either_side_is_found(unsorted):
    for old, new in ((unsorted, [[b"a"]]), ([[b"a"]], unsorted)):
        with pytest.raises(NotSorted):
            joined(old, new)
