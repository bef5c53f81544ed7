"""Margins: why an offer lost, and what a rule costs."""
