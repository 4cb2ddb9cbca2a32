"""Which delimiter, header and columns a table has."""
