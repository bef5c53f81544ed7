from .history import History
from .relaxation import Relaxation

class Branching:
    def __init__(self, relaxation: Relaxation, history: History) -> None: ...
