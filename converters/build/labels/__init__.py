"""Number the vertices of a graph with arbitrary labels, exactly and within the memory budget."""
