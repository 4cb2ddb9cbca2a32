"""Solve link farms, which are sets of vertices that are nearly all adjacent.

A farm is hard for a search that walks its edges. It is easy in its complement, the sparse graph of
the edges that it lacks. The steps are the modules `find`, `complement` and `solve`, and then
`combine` to color a whole graph or `recolor` to improve a partial coloring. They read the graph as
a stream (see `batches`), so the same code serves in memory and on disk.
"""
