"""The compiled search. It knows no names and no files."""

from .core import LARGEST_UNCERTAIN_BUNDLE, Control, Flat, Settings, Shape, Solver, all_within, instruction_sets

__all__ = [
    "LARGEST_UNCERTAIN_BUNDLE",
    "Control",
    "Flat",
    "Settings",
    "Shape",
    "Solver",
    "all_within",
    "instruction_sets",
]
