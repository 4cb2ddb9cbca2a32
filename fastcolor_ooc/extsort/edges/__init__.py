"""The external sort that turns edges into the rows of a graph's adjacency matrix.

The edge (u, v) is packed into the 64-bit *key* `u << 32 | v`, and into a second key for the
opposite direction. Batches of keys are sorted and written to scratch files, called *runs*. The runs
are then merged into *rows*, each of which lists the neighbors of one vertex. A self-loop is dropped
only in that last step, so that its vertex still exists.
"""
