"""Read JSON that is not one record per line: arrays, objects of pages, and node-link graphs.

- `events` streams a document, and makes a *sketch* of it: a copy with long collections cut short.
- `search` finds the tables in the sketch, with help from `pages` for objects whose keys are labels.
- `table` describes where a table is and how its values become records.
- `reader` reads a table of records, and `graphs` reads nodes with their edges.
"""
