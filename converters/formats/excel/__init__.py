"""Excel workbooks, as `.xlsx` and `.xlsm` files."""
