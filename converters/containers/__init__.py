"""Paths to streams: folders, archives and compression."""
