"""What leaves a store: tables of colors, and the report."""
