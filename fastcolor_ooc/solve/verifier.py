"""The one test that a coloring or a witness passes before it is saved or handed out.

It believes nothing but the store's edges, so it does not matter where a claim comes from: the
search, a checkpoint, an earlier run or an exported table. None of its work is checkpointed.
"""

from dataclasses import dataclass

import numpy as np

from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Coloring, Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.progress import Progress
from fastcolor_ooc.store.graph import Store
from fastcolor_ooc.store.result import is_saved
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.verify import check, prove_again

_RECHECK_SECONDS = 3  # for a subgraph that was proved when it was saved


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
