"""The markets of `tbm.generate`: uniform families, and scenarios with the structure of a trade."""
