"""`url_labels`: compute the labels that `--urls` gives, so that users can join colors to URLs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa

from fastcolor_ooc.base.arrow import from_column, null_mask, to_arrow, to_text
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.base.text import Text
from fastcolor_ooc.converters.source import AS_WRITTEN, URL_LEVELS
from fastcolor_ooc.converters.source.arrow_labels import holds_text
from fastcolor_ooc.converters.urls.labeler import Labeler

_ROWS = 1 << 14  # URLs labeled at once, which bounds the copies made of a single `base`


def url_labels(urls: Iterable[Any], level: str, base: str | Iterable[Any] | None = None) -> Any:
    """Return an Arrow array with the label of each URL, or a null if it is not a web page.

    `level` is a value of `--urls`, such as "host". `urls` is a column of strings: a list, or a
    column of Arrow, NumPy, pandas or Polars. `base` is the URL against which relative links are
    resolved, or a column with one such URL for each link.
    """
    if level not in (*URL_LEVELS, AS_WRITTEN):
        raise InputError(f"level takes {', '.join(URL_LEVELS)} or {AS_WRITTEN}, not {level!r}")
    column = _column(urls, "urls")
    if level == AS_WRITTEN:
        return column
    bases: Any = base
    if base is not None and not isinstance(base, str):
        bases = _column(base, "base")
        if len(bases) != len(column):
            raise InputError(
                f"there are {len(column):,} URLs but {len(bases):,} bases; "
                "give one, or one for each"
            )
    labeler, found = Labeler(level), []
    for start in range(0, len(column), _ROWS):
        links = column.slice(start, _ROWS)
        found.append(labeler.labels(to_text(links), _sources(bases, start, len(links))))
    labels = Text.join(found)
    is_page = np.diff(labels.offsets) > 0
    return to_arrow(labels, ~is_page | null_mask(column))


def _sources(base: Any, start: int, count: int) -> Text | None:
    if isinstance(base, str):
        return Text.of([base.encode(errors="replace")] * count)
    return None if base is None else to_text(base.slice(start, count))


def _column(values: Any, name: str) -> Any:
    """Return `values` as one Arrow array of large strings. `name` is the argument, for errors."""
    refusal = InputError(f"{name} takes a column of strings, such as a list")
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise refusal
    try:
        if hasattr(values, "to_arrow"):  # Polars
            values = values.to_arrow()
        values = from_column(values)
        if values.null_count < len(values) and not holds_text(values.type):
            raise refusal
        values = values.cast(pa.large_string())
    except (pa.ArrowException, TypeError, ValueError):
        raise refusal from None
    return values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
