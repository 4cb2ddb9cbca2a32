"""Read a file of a Hive partition, whose folder's name (`src=7`) holds one end of every edge."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fastcolor_ooc.base.errors import excerpt
from fastcolor_ooc.base.text import Labels, Text
from fastcolor_ooc.converters.containers.reader import Reader
from fastcolor_ooc.converters.containers.roles import HIVE_NULL
from fastcolor_ooc.converters.source import Edges, Part, Tally
from fastcolor_ooc.converters.source.validate import EMPTY, Batch, Rules, size, validate
from fastcolor_ooc.extsort.labels.keys import window

_BATCH_BYTES = 1 << 21  # bounds the copies of the folder's label in a batch, since it may be long


@dataclass(kw_only=True)
class PartitionReader(Reader):
    """Pairs each label in a file's column with the `value` from its folder's name."""

    inner: Reader  # reads the column, as it would the ids of a vertex file
    value: str
    is_source: bool  # whether `value` is the source of the edges, or else their target

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        for part in self.inner.parts(part_bytes, whole_files, replace(rules, vertices=True)):
            yield _Completed(part.size, part, self, rules)

    def label(self, rules: Rules) -> Labels:
        """Return `self.value` as a column of one label.

        If it is not a valid label, raise `InputError`, or return no label if `rules` skips bad
        lines.
        """
        value = "" if self.value == HIVE_NULL else self.value
        data = np.frombuffer(bytearray(value.encode(errors="surrogateescape")), np.uint8)
        text = Text(np.array([0, len(data)]), data)
        faults = np.array([0 if value else EMPTY], np.uint8)
        where = f"{self.content.name}, whose partition {excerpt(self.value)}"
        return validate(
            text, None, faults, replace(rules, vertices=True), Tally(), lambda _: where
        )[0]


@dataclass
class _Completed:
    """A share of the file whose labels are made into edges by adding the folder's label."""

    size: int
    part: Part[Batch]
    reader: PartitionReader
    rules: Rules

    def batches(self, tally: Tally) -> Iterator[Batch]:
        step = max(1, _BATCH_BYTES // max(len(self.reader.value), 1))
        for ends, _ in self.part.batches(tally):
            rows, label = size(ends), self.reader.label(self.rules)
            if not size(label):
                tally.bad += rows
                continue
            for start in range(0, rows, step):
                stop = min(start + step, rows)
                other = window(ends, start, stop) if isinstance(ends, Text) else ends[start:stop]
                same = _repeat(label, size(other))
                yield Edges(same, other) if self.reader.is_source else Edges(other, same)


def _repeat(label: Labels, times: int) -> Labels:
    if not isinstance(label, Text):
        return label.repeat(times)
    return Text(np.arange(times + 1) * len(label.data), np.tile(label.data, times))
