"""Explain why a crawl needs so many colors, by the sites that its witness belongs to.

The *witness* is the set of vertices that proves the lower bound, such as a clique.
"""

from typing import NamedTuple

import numpy as np

from fastcolor_ooc.converters.urls.places import WebLabels
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.labels import LabelReader

# Twice the largest clique that has been found in a web crawl. A larger witness is sampled.
MOST_LABELS = 20_000
_LABEL_CHARACTERS = 200  # of each label, so that they all take a few MiB


class WitnessLabels(NamedTuple):
    """The labels of a witness, or of an even sample of a very large one."""

    total: int  # vertices in the witness
    labels: list[str]  # a long label is cut, and ends in an ellipsis
    sides: list[int]  # of each label; empty for a one-mode graph
    web: WebLabels | None  # if the labels are URLs or hosts

    @classmethod
    def read(cls, store: Store, vertices: np.ndarray) -> "WitnessLabels":
        step = max(1, -(-len(vertices) // MOST_LABELS))
        labels: list[str] = []
        sides: list[int] = []
        for batch in LabelReader.open(store).picks(vertices[::step]):
            labels += [_shortened(str(label)) for label in batch.tolist()]
            sides += [] if batch.sides is None else batch.sides.tolist()
        return cls(len(vertices), labels, sides, WebLabels.of(labels, store.attributes.get("urls")))

    def scaled(self, sampled: int) -> str:
        """Return as text how many witness vertices `sampled` of the labels stand for.

        If the labels are only a sample, the number is scaled up, as in "about 1,200".
        """
        if len(self.labels) == self.total:
            return f"{sampled:,}"
        return f"about {sampled * self.total // len(self.labels):,}"

    def explanation(self) -> str | None:
        """Return a sentence on where the vertices lie, or None unless they are pages or hosts."""
        if self.web is None or self.total < 2:
            return None
        these = f"these {self.total:,} {self.web.noun}s"
        if place := self.web.main_place(range(len(self.labels))):
            return f"{self.scaled(len(place.rows))} of {these} are under {place.name}"
        wider = "suffixes" if self.web.noun == "domain" else "domains"
        return f"{these} are under {self.scaled(len(self.labels))} different {wider}"


def explain(store: Store, witness_vertices: np.ndarray) -> str | None:
    """Return a sentence on where the witness lies, or None unless its labels are URLs or hosts."""
    if not LabelReader.open(store).gives_text:
        return None
    return WitnessLabels.read(store, witness_vertices).explanation()


def _shortened(label: str) -> str:
    return label if len(label) <= _LABEL_CHARACTERS else f"{label[:_LABEL_CHARACTERS]}…"
