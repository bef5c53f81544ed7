from .problem import Problem

class Team:
    def __init__(self, problem: Problem, parts: int) -> None: ...
