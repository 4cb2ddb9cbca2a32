"""The two external sorts: of edges, and of labels."""
