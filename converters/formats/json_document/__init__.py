"""JSON that is not one record to a line: arrays, objects from pages to their links, node-link JSON.

`events` streams a document, `layout` finds its links in a sketch of it, `graphs` reads nodes with
their edges, and `reader` reads records.
"""
