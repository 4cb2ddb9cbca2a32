"""Read edges from arrays and sparse matrices, as NumPy, SciPy and anndata save them."""
