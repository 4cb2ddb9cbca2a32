"""Test the compiled parser of whole numbers against exact arithmetic."""

import random
import re
from fractions import Fraction

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source.numerals import COMMAS, NAME, NUMBER, ROUNDED, whole_numbers


def expected(label):
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", label):
        return None
    value = Fraction(label)
    return int(value) if value.denominator == 1 and -(2**63) <= value < 2**63 else None


def parse(labels):
    offsets = np.cumsum([0, *map(len, labels)])
    return whole_numbers(Text(offsets, np.array(list("".join(labels).encode()), np.uint8)))


def is_rounded(label):
    match = re.fullmatch(r"[-+]?(?=\.?\d)\d*\.(\d*)[eE]\+?(\d+)", label)
    return bool(match) and int(match[2]) > max(10, len(match[1]))


def test_numbers_as_spreadsheets_show_them():
    kinds = {"1,000": COMMAS, "-12,345,678": COMMAS, "1,00": NAME, "1234,567": NAME, ",000": NAME}
    kinds |= {"1.23457E+17": ROUNDED, "1.2E+25": ROUNDED, "1e+15": NUMBER, f"{1e15:.18e}": NUMBER}
    assert parse(kinds)[1].tolist() == list(kinds.values())


def test_whole_numbers_agree_with_exact_arithmetic():
    rng = random.Random(4)
    pieces = ["0", "0", "00000", "1", "7", "92233720368547758", "08", "07", *".-+x", "e+02", "E-1 "]
    labels = ["".join(rng.choices(pieces, k=rng.randrange(6))).strip() for _ in range(20000)]
    labels = [label for label in labels if not re.search(r"[eE][-+]?0*[1-9]\d\d", label)]
    labels += [str(2**63 + step) for step in (-1, 0)] + [str(-(2**63) - step) for step in (0, 1)]
    labels += ["1.000000000000000000e+05", "1e", "1e+", "1e5", str(2**64 + 5), "1e999"]
    labels = [label for label in labels if not is_rounded(label)]
    values, kinds = parse(labels)
    found = [None if kind == NAME else value for value, kind in zip(values, kinds, strict=True)]
    assert found == list(map(expected, labels))
