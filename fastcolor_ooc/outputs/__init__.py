"""Write tables of colors, graph exports and the HTML report, and read tables of colors back."""
