"""Define `Reading`, the result of `detect`, which says how to read the edges from a table.

The *ends* of an edge are its source and its target. *Siblings* are numbered columns, such as
`link1` and `link2`, that together hold one list. A *referrer* is the page on which a crawler found
the row's own page.
"""

from collections.abc import Hashable
from typing import NamedTuple

from fastcolor_ooc.converters.source import Choice
from fastcolor_ooc.converters.source.nulls import Markers
from fastcolor_ooc.converters.source.refusal import Refusal
from fastcolor_ooc.converters.source.warning import InputWarning
from fastcolor_ooc.converters.tables.candidate import Candidate
from fastcolor_ooc.converters.tables.columns import id_spaces
from fastcolor_ooc.converters.tables.pairs import Pair, is_referrer
from fastcolor_ooc.converters.tables.values import SampledColumn, kind_of
from fastcolor_ooc.converters.text.syntax import Syntax


class Reading(NamedTuple):
    """Which columns of a table hold the edges, and how to interpret them.

    Each row gives a vertex in the column `page`, and an edge between that vertex and each value in
    the column `links`.
    """

    table: Candidate
    ends: Pair  # the sources, then the targets
    nulls: tuple[Markers, Markers]  # what stands for a missing value in each
    backward: bool  # the page is the target, as where a row names its referrer
    optional: bool  # a row without links is an isolated vertex, and no bad line
    evidence: tuple[str, ...] = ()  # the scores of the best pairs, as text for the user
    warnings: tuple[InputWarning, ...] = ()

    @property
    def page(self) -> SampledColumn:
        return self.ends.second if self.backward else self.ends.first

    @property
    def links(self) -> SampledColumn:
        return self.ends.first if self.backward else self.ends.second

    @property
    def columns(self) -> tuple[SampledColumn, ...]:
        """Return the columns to read: the page's, and then the links' or all their siblings."""
        return self.page, *(self.links.siblings or [self.links])

    @property
    def keys(self) -> tuple[str, ...]:
        """Return the keys of a record that must be read."""
        return tuple(dict.fromkeys(column.key for column in self.columns))

    def syntax(self, syntax: Syntax, file: str) -> Syntax:
        """Return a copy of the tokenizer's `syntax` that selects the columns of this reading.

        If siblings are the last columns, any further fields of a row are links too. Raise `Refusal`
        if siblings are unevenly spaced.
        """
        syntax = syntax._replace(first=self.page.field, second=self.links.field)
        fields = [column.field for column in self.links.siblings]
        if len(fields) < 2:
            return syntax
        step = fields[1] - fields[0]
        if fields != list(range(fields[0], fields[-1] + 1, step)):
            problem = f"{file} has its columns {self.links.describe()} at uneven distances"
            raise Refusal(problem, by_hand="put them side by side")
        is_open = step == 1 and self.links is self.table.columns[-1]
        return syntax._replace(
            last=Syntax().width if is_open else fields[-1], step=step, optional=True
        )

    def choice(self, layout: Hashable = None) -> Choice:
        """Return a summary of this reading without the sampled rows, for the reader to keep.

        Tables with equal `layout` values must be read from the same columns.
        """
        first, second = self.ends.both
        return Choice(
            self.ends.option_in(self.table.name),
            layout,
            evidence=self.evidence,
            warnings=self.warnings,
            possible_header=self._possible_header(),
            has_every_link=any(
                is_referrer(c) for c in self.table.columns if c not in self.ends.both
            ),
            id_spaces=id_spaces(first.name, second.name),
        )

    def _possible_header(self) -> tuple[bytes, bytes] | None:
        """Return the two labels of the first edge if that row could be an undetected header."""
        row = [value for column in self.ends.both for cell in column.cells[:1] for value in cell]
        if not self.table.lacks_header or len(row) != 2:
            return None
        if {kind_of(value) for value in row} & {"whole", "url", "null"}:
            return None
        first, second = (value.encode(errors="replace") for value in row)
        return first, second
