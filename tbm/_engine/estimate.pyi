from .relaxation import Relaxation

class Estimate:
    def __init__(self, relaxation: Relaxation) -> None: ...
