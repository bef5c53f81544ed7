from .control import Control
from .memory import Arena

class Elimination:
    def __init__(self, arena: Arena, control: Control) -> None: ...
