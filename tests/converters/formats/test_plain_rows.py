"""Rows of text labels read the same, whether or not the tokenizer's shortcut takes them."""

import random

import pytest

from tests.converters.reading import read, save


@pytest.mark.parametrize("line_end", ["\n", "\r\n"])
@pytest.mark.parametrize("delimiter", ["\t", ","])
def test_plain_and_dressed_fields_of_every_length(delimiter, line_end, tmp_path):
    draw = random.Random(delimiter + line_end)

    def label():
        return "h" + "".join(draw.choices("ab/ é", k=draw.randrange(140))) + "z"

    def dressed(text):
        return draw.choice(["{}", "{}", '"{}"', " {}", "{} ", '"{}" ', "{}\xa0"]).format(text)

    links = [(label(), label()) for _ in range(2000)]
    lines = [delimiter.join(("target", "anchor", "source"))]
    for source, target in links:
        lines.append(delimiter.join(map(dressed, (target, label(), source))))
        lines += [""] * (draw.random() < 0.05)
    graph = read(save(tmp_path, line_end.join(lines) + line_end))
    assert graph.arcs == links
    assert (graph.tally.lines, graph.tally.skipped) == (len(lines), len(lines) - len(links))
