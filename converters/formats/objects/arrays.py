"""Read edges from `(sources, targets)` pairs of arrays, held in memory or made by an iterator.

Each such pair is a *batch*. Long batches are cut into *pieces* of at most `BATCH_EDGES` rows.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any, cast

import numpy as np

from fastcolor_ooc.base.budget import READER_BYTES, Budget
from fastcolor_ooc.base.errors import InputError
from fastcolor_ooc.converters.containers.reader import carry
from fastcolor_ooc.converters.source import (
    Choice,
    Edges,
    IdRange,
    Part,
    ReadOptions,
    Tally,
    Vertices,
)
from fastcolor_ooc.converters.source.refusal import Guess
from fastcolor_ooc.converters.source.validate import (
    BATCH_EDGES,
    Batch,
    Rules,
    find_text_label,
    unknown_vertex,
    validate,
)
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.files import FileInfo
from fastcolor_ooc.store.graph import Store

_REMEDY = "give (sources, targets) pairs of flat arrays of whole numbers or strings"


class ArraySource:
    """The input of a conversion that is given as batches of arrays.

    The batches can be read only once, so the first piece decides whether the labels are text.
    """

    def __init__(self, batches: Iterable[tuple[Any, Any]], options: ReadOptions) -> None:
        self.description = ["arrays of edges"]
        self.file_infos: dict[str, FileInfo] | None = None
        self.size: int | None = None
        self.ids: IdRange | None = None
        self.side_offset: int | None = None
        self.stores: Sequence[Store] = ()
        self.edge_files: list[str] = []
        self.has_vertex_file = False
        self.directed = True
        self.holds_gil = self.suits_workers = False
        self.choices: Sequence[Choice] = ()
        self.statement: Guess | None = None
        self.reader_bytes, self.library_bytes = READER_BYTES, 0
        self.urls = options.urls
        self.text_labels = options.labels == "text" or options.folds_urls
        self._rules = Rules(self.text_labels, skip=options.skip_bad_lines, links=options.folds_urls)
        pieces = _pieces(batches)
        first = [piece for piece in [next(pieces, None)] if piece]
        self._pieces = chain(first, pieces)
        if find_text_label(_screen(first, replace(self._rules, skip=True), Tally())):
            self.text_labels = True

    def held_bytes(self, budget: Budget) -> int:
        return 0

    def vertex_parts(self, part_bytes: int, whole_files: bool) -> Iterator[Part[Vertices]]:
        return iter(())

    def edge_parts(
        self, part_bytes: int, whole_files: bool, ids: IdRange | None
    ) -> Iterator[Part[Edges]]:
        rules, tally = replace(self._rules, text=self.text_labels, ranges=(ids, ids)), Tally()
        for part, _ in carry(_screen(self._pieces, rules, tally), tally, part_bytes):
            yield cast(Part[Edges], part)

    def check(self, tally: Tally) -> None:
        """Do nothing, since arrays declare no counts to compare `tally` with."""

    def warnings(self, tally: Tally) -> list[InputWarning]:
        return []

    def unknown_vertex(self, label: int | bytes) -> InputError:
        return unknown_vertex("an edge", label)


# The number of a batch, the row at which the piece starts in it, and the piece's two columns.
_Piece = tuple[int, int, list[Any]]


def _pieces(batches: Iterable[tuple[Any, Any]]) -> Iterator[_Piece]:
    """Yield the pieces of `batches`. Raise `InputError` unless each is two arrays of one length."""
    if not isinstance(batches, Iterable):
        raise InputError(f"cannot read edges from a {type(batches).__name__}; {_REMEDY}")
    for number, pair in enumerate(batches, 1):
        try:
            sources, targets = pair
            lengths = len(sources), len(targets)
        except (TypeError, ValueError):
            raise InputError(f"batch {number} is not a pair of arrays; {_REMEDY}") from None
        if any(isinstance(column, str | bytes | dict | set) for column in (sources, targets)):
            raise InputError(f"batch {number} is not a pair of arrays; {_REMEDY}")
        if lengths[0] != lengths[1]:
            raise InputError(
                f"batch {number} has {lengths[0]:,} sources but {lengths[1]:,} targets; give one"
                " of each for every edge"
            )
        columns = [getattr(column, "iloc", column) for column in (sources, targets)]
        for start in range(0, lengths[0], BATCH_EDGES):
            yield number, start, [column[start : start + BATCH_EDGES] for column in columns]


def _screen(pieces: Iterable[_Piece], rules: Rules, tally: Tally) -> Iterator[Batch]:
    """Yield the edges of `pieces`, validated by `rules` and counted in `tally`."""
    for number, start, columns in pieces:

        def where(row: int, number: int = number, start: int = start) -> str:
            return f"batch {number}, row {start + row + 1}"

        if all(map(_is_integers, columns)) and not rules.text:
            first, second = (column.astype(np.int64) for column in columns)
            tally.lines += len(first)
            yield validate(first, second, None, rules, tally, where)
        else:
            from fastcolor_ooc.converters.source.arrow_labels import screen_arrays

            arrays = [_to_arrow(column, number) for column in columns]
            yield from screen_arrays(arrays, rules, tally, where)


def _is_integers(column: Any) -> bool:
    """Return whether `column` is a flat NumPy array of integers that fit in an int64."""
    if type(column) not in (np.ndarray, np.memmap) or column.ndim != 1:
        return False
    return column.dtype.kind in "iu" and int(column.max()) < 2**63


def _to_arrow(column: Any, number: int) -> Any:
    """Return `column` of batch `number` as an Arrow array of labels, or raise `InputError`."""
    from fastcolor_ooc.converters.source.arrow_labels import holds_labels

    array = infer_array(column)
    if array is None or not holds_labels(array.type):
        held = "mixed or nested values" if array is None else array.type
        raise InputError(f"batch {number} holds {held}; {_REMEDY}")
    return array


def infer_array(column: Any) -> Any:
    """Return `column` as an Arrow array of a type that fits its values, or None if no type does."""
    import pyarrow as pa

    from fastcolor_ooc.base.arrow import from_column

    try:
        array = from_column(column)
    except (pa.ArrowException, OverflowError, TypeError, ValueError):
        array = None
    if array is None or pa.types.is_binary(array.type):
        # Mixed objects, or integers past 64 bits.
        kinds = str | bytes | int | float | np.integer | np.floating | None
        if all(isinstance(item, kinds) and not isinstance(item, bool) for item in column):
            array = pa.array([_spell(item) for item in column], pa.large_binary())
    if isinstance(array, pa.ChunkedArray):  # combining would copy even a single chunk
        return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()
    return array


def _spell(item: Any) -> bytes | None:
    """Return the text of the label `item` as bytes, or None if it is None or NaN."""
    if item is None or item != item:
        return None
    return item if isinstance(item, bytes) else str(item).encode(errors="surrogatepass")
