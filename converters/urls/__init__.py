"""Normalize URLs into labels of pages, hosts or domains, after reading and before numbering."""
