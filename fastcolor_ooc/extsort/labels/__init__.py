"""The rank of each key among the distinct keys, exactly and out of core.

Keys are strings of bytes, in bytewise order. `collect` turns a stream of keys into sorted
segments that fit in memory, and `merge` puts the keys of all segments in one order.
"""
