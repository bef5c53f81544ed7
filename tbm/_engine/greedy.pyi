from .allocation import Allocation
from .relaxation import Relaxation

class Greedy:
    def __init__(self, relaxation: Relaxation, scratch: Allocation) -> None: ...
