"""Link farms: sets of vertices that are nearly all adjacent, solved through their complements.

A farm is hard for a search that walks its edges, and easy in its complement, which is sparse. The
steps are `find`, `complement`, `solve`, and then `combine` for a whole core or `recolor` for a
region. They read the graph as a stream of `batches`, so the same code serves in memory and on
disk.
"""
