"""Build a store from the inputs: open each file, number the labels, and sort the edges."""
