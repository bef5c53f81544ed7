from .control import Control
from .flat import Flat
from .memory import Arena

class Pools:
    def __init__(self, flat: Flat, arena: Arena, control: Control) -> None: ...
