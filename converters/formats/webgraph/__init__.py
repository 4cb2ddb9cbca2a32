"""Read graphs in WebGraph's compressed BV format."""
