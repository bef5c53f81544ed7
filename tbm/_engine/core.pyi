from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

LARGEST_UNCERTAIN_BUNDLE: int

def all_within(array: NDArray[np.float64], most: float) -> bool: ...

class Shape:
    def __init__(self, arrays: object) -> None: ...

class Flat:
    def __init__(
        self,
        shape: Shape,
        money: NDArray[np.float64],
        trust: NDArray[np.float64],
        free_disposal: bool,
        hyperedges: tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.uint64]] | None = ...,
        absent: int = ...,
        waived: NDArray[np.int32] | None = ...,
    ) -> None: ...

class Control:
    def __init__(
        self, seconds: float = ..., watcher: Callable[[float, float], object] | None = ..., parent: Control | None = ...
    ) -> None: ...
    def cancel(self) -> None: ...
    def is_over(self) -> bool: ...

def instruction_sets() -> list[str]: ...

class Settings:
    def __init__(
        self,
        *,
        kernels: str | None = ...,
        dense_rows: int = ...,
        glance: int = ...,
        patience: int = ...,
        split_after: int = ...,
        networks: bool = ...,
        auctions: bool = ...,
        long_bundle: int = ...,
        listing: int = ...,
        unsurveyed: int = ...,
        share_after: float = ...,
        pivot_limit: int = ...,
        distortion: float = ...,
    ) -> None: ...

class Solver:
    def __init__(self, flat: Flat, control: Control, settings: Settings, threads: int, start: object) -> None: ...
    @property
    def trace(self) -> object: ...
    @property
    def bound(self) -> float: ...
    @property
    def nodes(self) -> int: ...
    @property
    def expanded(self) -> int: ...
    @property
    def coarseness(self) -> float: ...
    def run(self) -> bool: ...
    def allocation(self) -> tuple[float, list[tuple[Any, ...]], list[int]] | None: ...
    def places(self) -> dict[int, tuple[int, ...]] | None: ...
