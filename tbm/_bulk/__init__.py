"""The model's loops over offers and rows, compiled. Python states the rules, and words every error."""

from .core import (
    Coded,
    columns_from,
    fill_offer,
    number_lines,
    number_offers,
    offers_from,
    offers_text,
    places_in,
    table_from,
    table_text,
)

__all__ = [
    "Coded",
    "columns_from",
    "fill_offer",
    "number_lines",
    "number_offers",
    "offers_from",
    "offers_text",
    "places_in",
    "table_from",
    "table_text",
]
