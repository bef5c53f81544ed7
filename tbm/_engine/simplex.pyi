from .control import Control
from .memory import Arena
from .settings import Settings

class Simplex:
    def __init__(self, rows: int, dense: bool, arena: Arena, control: Control, settings: Settings) -> None: ...
