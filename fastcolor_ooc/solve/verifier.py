"""The one test that a coloring or a witness passes before it is saved or handed out.

It believes nothing but the store's edges, so it does not matter where a claim comes from: the
search, a checkpoint, an earlier run or an exported table. None of its work is checkpointed.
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

_RECHECK_SECONDS = 3  # for a subgraph that was proved when it was saved


class CheckedResult(NamedTuple):
    verdict: Verdict
    witness: Witness  # of the lower bound on the colors
    full_colors: int  # of the saved coloring of all vertices


@dataclass(frozen=True)
class Verifier:
    store: Store
    scanner: Scanner
    plan: RunPlan
    progress: Progress
    proof_seconds: float

    def check(
        self, coloring: Coloring | None, witness: Witness | None, *, structure: bool = False
    ) -> np.ndarray:
        """Raise `CheckError` unless the coloring is proper and a clique is one. One pass.

        Returns the sizes of the color classes.
        """
        n = self.store.size.vertices
        if coloring and len(coloring.colors) != n:
            raise CheckError(f"{self.scanner.name}: the coloring is of another graph")
        if witness and np.any(np.diff(witness.vertices, prepend=-1, append=n) <= 0):
            raise CheckError(f"{self.scanner.name}: the witness is no ascending list of vertices")
        return check(self.scanner, coloring, witness, structure=structure)

    def check_capped(self, coloring: Coloring, cliques: Witness, cap: Cap) -> np.ndarray:
        """Raise `CheckError` unless the figures of `cap` hold. Return the sizes of the classes."""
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
        """Check the graph's structure and every saved result, but for proving a subgraph again.

        Return the verdict on the last run's result, or None if no run has saved any.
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
        """For a witness that has passed `check`. Raises `FalseWitness` if it is refuted.

        A subgraph is proved here. One that the store holds was proved when it was saved, which
        still counts if the graph cannot have changed.
        """
        if witness.kind == "clique":
            return True
        known = self.store.trusted and is_saved(self.store, witness)
        seconds = _RECHECK_SECONDS if known else self.proof_seconds
        proved = prove_again(self.scanner, self.plan, self.progress, witness, colors, seconds)
        return proved or known
