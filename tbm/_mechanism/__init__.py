"""Payments: pivots, bills and settlement."""
