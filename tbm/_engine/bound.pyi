from .domain import Domain
from .source import Source

class Bound:
    def __init__(self, domain: Domain, source: Source) -> None: ...
