from .control import Control
from .factor import Factor
from .memory import Arena

class SparseFactor(Factor):
    def __init__(self, arena: Arena, control: Control) -> None: ...
