"""Compiled tokenizers that split text into labels, and the readers of text files that use them."""
