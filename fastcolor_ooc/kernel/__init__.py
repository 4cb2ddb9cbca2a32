"""Find cliques, colorings and proofs of lower bounds for a graph that is held in memory."""
