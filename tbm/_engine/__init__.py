"""The compiled search. It knows no names and no files."""

from .core import (
    LARGEST_UNCERTAIN_BUNDLE,
    Control,
    Flat,
    Root,
    Settings,
    Shape,
    Solver,
    Stakes,
    Stopped,
    all_within,
    instruction_sets,
    may_fall,
)

__all__ = [
    "LARGEST_UNCERTAIN_BUNDLE",
    "Control",
    "Flat",
    "Root",
    "Settings",
    "Shape",
    "Solver",
    "Stakes",
    "Stopped",
    "all_within",
    "instruction_sets",
    "may_fall",
]
