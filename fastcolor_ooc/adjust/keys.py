"""Turn vertex labels into keys: strings of bytes that are equal exactly when two vertices match.

Keys match the vertices of a store with those of a source, which is an earlier store or a table of
colors. A two-mode graph has two sides, and the same label may name a different vertex on each.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import as_keys, as_text, concatenate
from fastcolor_ooc.store.labels import LabelBatch


@dataclass(frozen=True)
class KeyMaker:
    """A function from labels to keys. A store and a source must use the same settings."""

    text: bool  # numbers are spelled in digits, so that 7 matches "7"
    sides: bool  # a key starts with the side; a one-mode graph counts as the first side
    escape: Callable[[Text], Text] | None = None

    def __call__(self, batch: LabelBatch) -> Text:
        keys = as_keys(as_text(batch.labels) if self.text else batch.labels)
        if self.escape:
            keys = self.escape(keys)
        if not self.sides:
            return keys
        side = np.zeros(batch.size, np.uint8) if batch.sides is None else batch.sides
        return concatenate(Text(np.arange(batch.size + 1), side), keys)

    def escaping(self, escape: Callable[[Text], Text], escaped: bool) -> "KeyMaker":
        """Return a key maker for the store's labels, for comparing them with a table's labels.

        If the table is `escaped` for spreadsheets, the key maker applies `escape` to text labels.
        We escape the store's labels and do not unescape the table's, because a leading apostrophe
        in the table may be part of the label.
        """
        return replace(self, escape=escape) if escaped and self.text else self
