"""JSON that is not one record to a line: arrays, objects from pages to their links, node-link JSON.

`events` streams a document. `search` finds each `table` in a sketch of it, with `pages` for
objects whose keys are labels. `reader` reads records, and `graphs` nodes with their edges.
"""
