"""One module per input format, and the tokenizers that they share."""
