from .problem import Problem

class Allocation:
    def __init__(self, problem: Problem) -> None: ...
