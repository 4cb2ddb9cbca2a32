"""Join stores (graphs that were converted earlier) into one store, reusing their sorted order."""
