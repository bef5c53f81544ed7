"""A Mesa model in which studios and render farms bid, tbm clears the market, and the studios learn whom to trust."""

from collections import Counter

import mesa

import tbm

TASKS = ("render", "encode")


class Studio(mesa.Agent):
    """Wants a film made each step, and keeps its own record of every farm."""

    def __init__(self, model: "RenderMarket") -> None:
        super().__init__(model)
        self.name = f"studio {self.unique_id}"
        self.tries: Counter[str] = Counter()
        self.successes: Counter[str] = Counter()

    def valuation(self) -> tbm.Valuation:
        return tbm.Valuation(self.name, TASKS, self.random.uniform(80, 120))

    def trust(self, farm: str) -> float:
        """Hopeful at first, so that every farm gets a chance."""
        return (self.successes[farm] + 3) / (self.tries[farm] + 3.2)


class Farm(mesa.Agent):
    """The cheap ones often fail, which nobody knows at the start."""

    def __init__(self, model: "RenderMarket", reliability: float) -> None:
        super().__init__(model)
        self.name = f"farm {self.unique_id}"
        self.reliability = reliability

    def bids(self) -> list[tbm.Bid]:
        return [tbm.Bid(self.name, [task], 15 * self.reliability * self.random.uniform(0.9, 1.1)) for task in TASKS]


class RenderMarket(mesa.Model):
    def __init__(self, studios: int = 4, reliabilities: tuple[float, ...] = (0.4, 0.97) * 4, rng: int = 1) -> None:
        super().__init__(rng=rng)
        self.studios = {agent.name: agent for agent in [Studio(self) for _ in range(studios)]}
        self.farms = {agent.name: agent for agent in [Farm(self, reliability) for reliability in reliabilities]}
        self.hired_reliability = 0.0
        self.datacollector = mesa.DataCollector({"hired reliability": "hired_reliability"})

    def step(self) -> None:
        market = tbm.Market(
            [studio.valuation() for studio in self.studios.values()],
            [bid for farm in self.farms.values() for bid in farm.bids()],
            trust=lambda studio, farm, task: self.studios[studio].trust(farm),
        )
        result = tbm.solve(market)
        truth = {name: farm.reliability for name, farm in self.farms.items()}
        succeeded = tbm.draw_outcomes(result, truth, self.rng)
        for job in result.assignments:
            self.studios[job.requester].tries[job.performer] += 1
            self.studios[job.requester].successes[job.performer] += job in succeeded
        self.hired_reliability = sum(truth[job.performer] for job in result.assignments) / max(
            len(result.assignments), 1
        )
        self.datacollector.collect(self)


if __name__ == "__main__":
    model = RenderMarket()
    for _ in range(60):
        model.step()
    hired = model.datacollector.get_model_vars_dataframe()["hired reliability"]
    print(f"Reliability hired: {hired.iloc[0]:.2f} in the first step, {hired.tail(10).mean():.2f} in the last ten")
