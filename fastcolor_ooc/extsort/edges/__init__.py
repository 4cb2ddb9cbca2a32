"""The external sort: edges become packed keys, keys become sorted runs, and runs become rows.

A key is `u << 32 | v`. Each edge gives two. A self-loop is kept as a key until the rows are
made, so that its vertex exists.
"""
