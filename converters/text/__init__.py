"""Bytes to fields, fast."""
