from .domain import Domain
from .simplex import Simplex
from .source import Source
from .team import Team

class Relaxation:
    def __init__(self, domain: Domain, source: Source, simplex: Simplex, team: Team) -> None: ...
