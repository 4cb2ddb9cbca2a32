"""Detect the layout of a table: its delimiter, its header, and the columns that hold the edges."""
