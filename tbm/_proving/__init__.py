"""Writes certificates: a second, plain branch and cut from the known optimum, on the checker's own programme."""
