"""Labels as keys: strings of bytes that are equal exactly where two vertices match."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fastcolor_ooc.base.text import Text
from fastcolor_ooc.extsort.labels.keys import as_keys, as_text, concatenate
from fastcolor_ooc.store.labels import LabelBatch


@dataclass(frozen=True)
class KeyMaker:
    """The form of key that a store and a source of colors share."""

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
        """Return the maker of the store's keys, to be compared with a table that is `escaped`.

        An apostrophe in a table may be ours or the label's own. So none is taken away, and the
        store's labels are escaped as the table's were.
        """
        return replace(self, escape=escape) if escaped and self.text else self
