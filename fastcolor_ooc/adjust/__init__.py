"""Change a finished coloring without adding a color: keep earlier colors, or even out classes."""
