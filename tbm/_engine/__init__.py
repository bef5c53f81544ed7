"""The compiled search. It knows no names and no files."""

from .core import (
    CHECKED_BUILD,
    LARGEST_UNCERTAIN_BUNDLE,
    TECHNIQUES,
    Control,
    Flat,
    LinearProgramme,
    Settings,
    Shape,
    SharedFormulation,
    SharedRoot,
    Solver,
    Stopped,
    all_within,
    instruction_sets,
    may_fall,
    turn_off,
)

__all__ = [
    "CHECKED_BUILD",
    "LARGEST_UNCERTAIN_BUNDLE",
    "TECHNIQUES",
    "Control",
    "Flat",
    "LinearProgramme",
    "Settings",
    "Shape",
    "SharedFormulation",
    "SharedRoot",
    "Solver",
    "Stopped",
    "all_within",
    "instruction_sets",
    "may_fall",
    "turn_off",
]
