from .control import Control
from .memory import Arena
from .settings import Settings
from .team import Team

class Search:
    def __init__(self, team: Team, arena: Arena, control: Control, settings: Settings, number: int) -> None: ...
