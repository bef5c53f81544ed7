"""Trust: the forms in which it is given, and the figures that follow."""
