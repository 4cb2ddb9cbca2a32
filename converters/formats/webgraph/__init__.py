"""WebGraph's BV format."""
