"""Prove again, from the store, that a subgraph needs as many colors as is claimed."""

from fastcolor_ooc.base.budget import GraphSize
from fastcolor_ooc.base.budget.run import RunPlan
from fastcolor_ooc.base.coloring import Witness
from fastcolor_ooc.base.errors import CheckError
from fastcolor_ooc.runtime.progress import Progress
from fastcolor_ooc.stream.scanner import Scanner
from fastcolor_ooc.stream.subgraph import load_lists, scan_induced

PROOF_SECONDS = 60  # where the user has given no limit


class FalseWitness(CheckError):
    """The subgraph can be colored with fewer colors than is claimed."""


def prove_again(
    scanner: Scanner,
    plan: RunPlan,
    progress: Progress,
    witness: Witness,
    colors: int,
    seconds: float,
) -> bool:
    """False if time or memory ran out, and `FalseWitness` if the claim is false.

    `colors` is the count of a verified coloring.
    """
    from fastcolor_ooc.kernel.proof import confirm

    n = len(witness.vertices)
    size = GraphSize(n, plan.entries_to_confirm(n))
    verdict = False if witness.bound > colors else None
    if verdict is None and size.entries:
        with scanner.beside(size):
            graph = load_lists(
                scan_induced(scanner, scanner.blocks, witness.vertices, "load"), size
            )
        deadline = progress.clock() + seconds
        with progress.phase("prove"):
            verdict = graph and confirm(
                graph,
                witness.bound,
                expired=lambda: progress.clock() >= deadline,
                spare_bytes=plan.spare_bytes,
            )
    if verdict is False:
        raise FalseWitness(
            f"{scanner.name}: the witness does not need {witness.bound} colors; "
            "run again with --fresh"
        )
    return bool(verdict)
