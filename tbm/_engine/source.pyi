from .control import Control
from .problem import Problem

class Source:
    def __init__(self, problem: Problem, control: Control) -> None: ...
