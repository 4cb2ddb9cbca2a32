"""Formats that list nodes and edges as elements: GraphML, GEXF, GML, Pajek and DOT."""
