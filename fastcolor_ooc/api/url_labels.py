"""`url_labels`: the labels that `--urls` gives, for joining colors to one's own rows."""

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

_ROWS = 1 << 14  # a single base is written out for so many at once


def url_labels(urls: Any, level: str, base: Any = None) -> Any:
    """The label of each URL at this level, as an Arrow array with a null for what is no page.

    `urls` is a column of strings: a list, or one of Arrow, NumPy, pandas or Polars. `base` is the
    page that they are links from, or a column of such pages.
    """
    if level not in (*URL_LEVELS, AS_WRITTEN):
        raise InputError(f"level takes {', '.join(URL_LEVELS)} or {AS_WRITTEN}, not {level!r}")
    urls = _column(urls, "urls")
    if level == AS_WRITTEN:
        return urls
    if base is not None and not isinstance(base, str):
        base = _column(base, "base")
        if len(base) != len(urls):
            raise InputError(
                f"there are {len(urls):,} URLs but {len(base):,} bases; give one, or one for each"
            )
    labeler, found = Labeler(level), []
    for start in range(0, len(urls), _ROWS):
        links = urls.slice(start, _ROWS)
        found.append(labeler.labels(to_text(links), _sources(base, start, len(links))))
    labels = Text.join(found)
    is_page = np.diff(labels.offsets) > 0
    return to_arrow(labels, ~is_page | null_mask(urls))


def _sources(base: Any, start: int, count: int) -> Text | None:
    if isinstance(base, str):
        return Text.of([base.encode(errors="replace")] * count)
    return None if base is None else to_text(base.slice(start, count))


def _column(values: Any, name: str) -> Any:
    """The values as one array of large strings."""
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
