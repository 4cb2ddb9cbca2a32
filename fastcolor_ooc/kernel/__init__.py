"""Cliques, colorings and proofs for a graph that is held in memory."""
