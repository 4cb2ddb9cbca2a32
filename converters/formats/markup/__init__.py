"""Read text formats with markup: GraphML, GEXF, GML, Pajek, DOT, and records in XML."""
