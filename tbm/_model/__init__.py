"""What a market and a result are. Nothing here reads a file format or runs the engine."""
