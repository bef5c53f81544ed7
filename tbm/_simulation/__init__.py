"""Generated markets, and rounds in which trust is learned."""
