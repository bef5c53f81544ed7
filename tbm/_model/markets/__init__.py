"""A whole market, and its expansion into hypergraphs."""
