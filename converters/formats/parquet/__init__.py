"""Read edges and vertices from Parquet files, in bounded memory."""
