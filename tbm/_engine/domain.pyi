from .problem import Problem

class Domain:
    def __init__(self, problem: Problem) -> None: ...
