"""A market's structure as arrays, for the engine and for whatever else counts."""
