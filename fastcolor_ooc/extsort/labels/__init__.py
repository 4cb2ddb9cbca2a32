"""The external sort that numbers vertex labels, when there are more than fit in memory.

A *key* is a label as a string of bytes, and its *rank* is its position among all distinct keys in
bytewise order. `collect` turns a stream of keys into sorted scratch files, called *segments*.
`merge` merges the segments, and finds the exact rank of every key.
"""
