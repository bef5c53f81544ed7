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
        hyperedges: tuple[NDArray[np.int32], NDArray[np.float64], NDArray[np.uint64]] | None = ...,
        absent: int = ...,
    ) -> None: ...
