"""Color graphs larger than memory, and prove it when no fewer colors will do."""
