"""Inputs to a store: which reader for which file, then labels, sorting and CSR."""
