"""Verify a coloring or a witness against the store's edges, before it is saved or returned.

A witness is a clique or a subgraph that proves a lower bound on the number of colors. The verifier
trusts nothing but the edges, so it does not matter where a claim comes from: the search, a
checkpoint, an earlier run or an exported table. None of its work is checkpointed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Cap, Coloring, Verdict, Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.progress import Progress
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.pointer import read_pointer
from fastcolor_ooc.store.result import Saved, is_saved, load_capped_result, load_full_result
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import check, prove_again
from fastcolor_ooc.stream.verify_cliques import check_cliques

# The time for proving a saved subgraph again. It is short, since the earlier proof still counts if
# this one does not finish.
_RECHECK_SECONDS = 3


class CheckedResult(NamedTuple):
    """What `Verifier.check_store` has confirmed about a store's saved result."""

    verdict: Verdict
    witness: Witness  # proves the lower bound on the colors
    full_colors: int  # the number of colors in the saved coloring of all vertices


@dataclass(frozen=True)
class Verifier:
    """Checks colorings and witnesses against the graph in `store`."""

    store: Store
    scanner: Scanner
    plan: RunPlan
    progress: Progress
    proof_seconds: float

    def check(
        self, coloring: Coloring | None, witness: Witness | None, *, structure: bool = False
    ) -> np.ndarray:
        """Check `coloring` and `witness` in one pass, and return the sizes of the color classes.

        Raise `CheckError` if the coloring is not proper, or if a witness that claims to be a clique
        is not. Either may be None. A subgraph witness also needs `confirms`. With `structure`, also
        check that the store holds a simple undirected graph.
        """
        n = self.store.size.vertices
        if coloring and len(coloring.colors) != n:
            raise CheckError(f"{self.scanner.name}: the coloring belongs to another graph")
        if witness and np.any(np.diff(witness.vertices, prepend=-1, append=n) <= 0):
            raise CheckError(
                f"{self.scanner.name}: the witness is not an ascending list of vertices"
            )
        return check(self.scanner, coloring, witness, structure=structure)

    def check_capped(self, coloring: Coloring, cliques: Witness, cap: Cap) -> np.ndarray:
        """Check a result of `--max-colors`, and return the sizes of its color classes.

        Raise `CheckError` unless `coloring` is proper, with the colors and uncolored vertices that
        `cap` states, and `cliques` prove that `cap.least_uncolored` vertices must stay uncolored.
        """
        if coloring.total > cap.max_colors or cliques.bound != cap.least_uncolored:
            raise CheckError(
                f"{self.scanner.name}: the result is not one for --max-colors {cap.max_colors}; "
                "run again with --fresh"
            )
        sizes = check(self.scanner, coloring, None, uncolored=cap.uncolored)
        check_cliques(self.scanner, cliques, cap.max_colors)
        return sizes

    def load_capped(self) -> Saved | None:
        """Return the store's result of `--max-colors`, verified, or None if it has none."""
        if (pointer := read_pointer(self.store)) and pointer.capped:
            self.scanner.require_cliques(pointer.capped.members)
        if (saved := load_capped_result(self.store)) and saved.pointer.capped:
            self.check_capped(saved.coloring, saved.witness, saved.pointer.capped.cap)
        return saved

    def check_store(self) -> CheckedResult | None:
        """Check the graph's structure and every saved result, and return what the last run found.

        Return None if no run has saved a result. A subgraph witness is not proved again here; call
        `confirms` for that.
        """
        full = load_full_result(self.store)
        self.check(full and full.coloring, full and full.witness, structure=True)
        if full is None:
            return None
        (_, colors), witness, _ = full
        del full
        verdict = Verdict.of(colors, witness.bound, witness.kind)
        saved = self.load_capped()
        if saved and (capped := saved.pointer.capped) and capped.current:
            verdict = Verdict.of(capped.colors, witness.bound, witness.kind, capped.cap)
        return CheckedResult(verdict, witness, colors)

    def confirms(self, witness: Witness, colors: int) -> bool:
        """Return whether the lower bound of `witness`, which has passed `check`, is proved.

        A clique needs no more proof. A subgraph goes to the SAT solver: raise `FalseWitness` if
        that refutes it, and return False if the proof cannot be finished. A subgraph that the store
        holds was proved when it was saved, which still counts if the graph cannot have changed.
        """
        if witness.kind == "clique":
            return True
        known = self.store.trusted and is_saved(self.store, witness)
        seconds = _RECHECK_SECONDS if known else self.proof_seconds
        proved = prove_again(self.scanner, self.plan, self.progress, witness, colors, seconds)
        return proved or known
