"""A file of a Hive partition, where the folder's name holds one end of every edge."""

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

_BATCH_BYTES = 1 << 21


@dataclass(kw_only=True)
class PartitionReader(Reader):
    inner: Reader  # gives the other end, as if it read the ids of a vertex file
    value: str
    is_source: bool

    def parts(self, part_bytes: int, whole_files: bool, rules: Rules) -> Iterator[Part[Batch]]:
        for part in self.inner.parts(part_bytes, whole_files, replace(rules, vertices=True)):
            yield _Completed(part.size, part, self, rules)

    def label(self, rules: Rules) -> Labels:
        """The value as one label, or as none if it is bad and such lines are skipped."""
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
