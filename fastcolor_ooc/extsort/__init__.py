"""External sorts, for more edges or vertex labels than fit in memory."""
