"""Ask the SAT solver CaDiCaL whether a subgraph can take k colors, while the subgraph grows.

There is a variable for each vertex and each color that it may take. A clique's colors are fixed,
and the other colors must first appear in order, so that no coloring is tried under two names.

The solver cannot be given a memory limit. So its use is estimated from above, and `FormulaFull` is
raised before the estimate passes the room, which is the number of bytes allowed.
"""

import math

import numpy as np

from fastcolor_ooc.kernel.graph import Adjacency
from fastcolor_ooc.kernel.work import Work

# Fitted to resident memory, with about a third added. The solver's store of learned clauses grows
# with the square root of the number of conflicts.
_BASE_BYTES = 2 << 20
_BYTES_PER_CLAUSE = 220
_BYTES_PER_VARIABLE = 800
_BYTES_PER_ROOT_CONFLICT = 22_000
_CONFLICTS_PER_CALL = 1000  # the solver then returns, so that time and memory can be checked
_MOST_CLAUSES = 300_000
"""Beyond this, one call to the solver takes too long for a step, whatever the room."""


class FormulaFull(Exception):
    """Raised when the solver would need more memory than it is allowed."""


class Formula:
    """A SAT formula for coloring a subgraph of `graph` with `k` colors, in `room` bytes.

    The subgraph starts as `clique`, and `add` extends it. `vertices` lists its vertices.
    """

    def __init__(self, graph: Adjacency, clique: np.ndarray, k: int, room: int) -> None:
        from pysat.solvers import Cadical195

        self._solver = Cadical195()
        self._graph, self._k, self._room = graph, k, room
        self._fixed = len(clique)
        self.vertices = np.asarray(clique, np.int64)
        self.index = np.full(graph.n, -1, np.int32)
        """Where each vertex of the graph is in `vertices`, or -1."""
        self.index[clique] = np.arange(len(clique))
        # The variables of the vertices outside the clique, with 0 for a color that is ruled out.
        self._table = np.zeros((0, k), np.int32)
        # For each free color, a variable that is true only if some vertex so far has it.
        self._appeared: dict[int, list[int]] = {c: [] for c in range(len(clique), k - 1)}
        self._variables = self._clauses = self.conflicts = self._propagations = 0

    def close(self) -> None:
        self._solver.delete()

    def add(self, v: int) -> int:
        """Add the vertex `v` and its edges to the subgraph, and return the work in operations."""
        neighbors = self.index[self._graph.neighbors(v)]
        allowed = np.ones(self._k, np.bool_)
        allowed[neighbors[(neighbors >= 0) & (neighbors < self._fixed)]] = False
        own = (self._variables + np.cumsum(allowed, dtype=np.int32)) * allowed
        others = self._table[neighbors[neighbors >= self._fixed] - self._fixed]
        rows, colors = np.nonzero(others * allowed)
        self._variables += int(allowed.sum())
        self._clauses += len(rows) + 1 + 2 * len(self._appeared)
        self._check_room()

        self._solver.add_clause(own[allowed].tolist())
        self._solver.append_formula(np.stack([-own[colors], -others[rows, colors]], 1).tolist())
        for c, before in self._appeared.items():
            self._variables += 1
            self._solver.add_clause([-int(own[c + 1]), *before])
            self._solver.add_clause([-self._variables, int(own[c]), *before])
            self._appeared[c] = [self._variables]

        self.index[v] = len(self.vertices)
        self.vertices = np.append(self.vertices, v)
        self._table = np.vstack([self._table, own])
        return 30_000 + 400 * len(rows) + len(neighbors) + self._table.size

    def solve(self) -> Work[np.ndarray | None]:
        """Return a color for each of `vertices`, or None if k colors are too few for them."""
        answer = None
        while answer is None:
            self._check_room()
            self._solver.conf_budget(_CONFLICTS_PER_CALL)
            answer = self._solver.solve_limited()
            counts = self._solver.accum_stats()
            ops = 6000 * (counts["conflicts"] - self.conflicts) + 10 * self._clauses
            ops += 60 * (counts["propagations"] - self._propagations)
            self.conflicts, self._propagations = counts["conflicts"], counts["propagations"]
            yield ops
        if not answer:
            return None
        true = np.zeros(self._variables + 1, np.bool_)
        model = np.array(self._solver.get_model(), np.int64)
        true[model[model > 0]] = True
        return np.concatenate([np.arange(self._fixed), true[self._table].argmax(axis=1)])

    def _check_room(self) -> None:
        """Raise `FormulaFull` if the solver's estimated memory or its clauses exceed the limit."""
        needed = (
            _BASE_BYTES
            + _BYTES_PER_CLAUSE * self._clauses
            + _BYTES_PER_VARIABLE * self._variables
            + _BYTES_PER_ROOT_CONFLICT * math.isqrt(self.conflicts)
            + 4 * self._table.nbytes
        )
        if needed > self._room or self._clauses > _MOST_CLAUSES:
            raise FormulaFull
