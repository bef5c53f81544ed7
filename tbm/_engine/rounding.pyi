from .relaxation import Relaxation

class Rounding:
    def __init__(self, relaxation: Relaxation) -> None: ...
