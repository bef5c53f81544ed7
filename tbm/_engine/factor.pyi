from .control import Control
from .memory import Arena

class Factor:
    def __init__(self, arena: Arena, control: Control) -> None: ...
