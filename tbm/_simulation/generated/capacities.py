"""Scenarios with limits and backups."""

from .draft import XOR, Draft


def depots(draft: Draft) -> None:
    """Customers order small bundles of services by the dozen, from providers with a daily quota and one for each."""
    random, services = draft.random, range(draft.scaled(12))
    for customer in draft.names("customer", 40):
        ordered = set[str]()
        for size in range(1, 4):
            tasks = random.sample(services, size)
            draft.want(customer, tasks, size * random.randint(12, 25))
            ordered.update(map(str, tasks))
        volume = random.randint(2, 30)
        for task in sorted(ordered):
            draft.limit(volume, requester=customer, task=task)
    for provider in draft.names("provider", 25):
        reliability = draft.trust(provider, draft.figure(0.7, 0.99))
        for task in map(str, random.sample(services, 4)):
            draft.bid(provider, [task], draft.figure(6, 14, times=reliability**2, digits=1), "day")
            draft.limit(random.randint(10, 60), performer=provider, task=task)
        draft.limit(random.randint(30, 120), performer=provider, group="day")


def fleet(draft: Draft) -> None:
    """A utility shares its jobs among five crews, each with its own prices and pace, and too few hours for many."""
    random, jobs, crews = draft.random, draft.scaled(100), [f"crew{n}" for n in range(5)]
    for crew in crews:
        draft.limit(round(2.4 * jobs), performer=crew, resource="hours")
        for job in range(jobs):
            draft.bid(crew, [job], random.randint(10, 50), uses={"hours": random.randint(5, 25)})
    for job in range(jobs):
        draft.want("utility", [job], random.randint(60, 100))
    for crew in crews:
        draft.trust(crew, random.choice((0.85, 0.9, 0.95)))


def standby(draft: Draft) -> None:
    """Users whose workflows are worth far more than a provider costs, and providers who often fail."""
    random, steps = draft.random, range(draft.scaled(20))
    uptime = {provider: draft.trust(provider, draft.figure(0.4, 0.95)) for provider in draft.names("provider", 70)}
    for provider, share in uptime.items():
        for step in random.sample(steps, 2):
            draft.bid(provider, [step], draft.figure(0.7, 1.3, times=20 * share**3, digits=1), XOR)
    workflows = {user: random.sample(steps, random.choice((1, 1, 2, 2, 3))) for user in draft.names("user", 20)}
    for user, workflow in workflows.items():
        draft.want(user, workflow, random.randint(100, 400), backups=2 if len(workflow) < 3 else 1)
