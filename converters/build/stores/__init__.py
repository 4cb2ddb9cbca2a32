"""Stores as input: several graphs, each sorted already, become one."""
