"""Link farms: sets of vertices that are nearly all adjacent, solved through their complements.

A farm is hard for a search that walks its edges, and easy in its complement, which is sparse. The
steps are `find`, `complement`, `solve` and `combine`. They read the graph only as a stream of
`batches`, so the same code serves a graph in memory and one on disk.
"""
