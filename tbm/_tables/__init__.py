"""Tables of cells, wherever they come from: what their columns mean, and their rows."""
