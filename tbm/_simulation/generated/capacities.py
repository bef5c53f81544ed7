"""Scenarios with limits and backups."""

from itertools import cycle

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


def reviews(draft: Draft) -> None:
    """A programme chair wants each paper read three times, and nobody reads more than six of the forty they bid on."""
    random, papers = draft.random, range(draft.scaled(400))
    for reviewer in draft.names("r", 220):
        draft.limit(6, performer=reviewer, group="load")
        for paper in random.sample(papers, 40):
            draft.bid(reviewer, [paper], random.choice((0, 1, 1, 2, 2, 2)), "load")
            draft.trust(reviewer, draft.figure(0.4, 1), str(paper))
    for paper in papers:
        draft.want("chair", [paper], 10)
        draft.limit(3, requester="chair", task=paper)


def courses(draft: Draft) -> None:
    """Each student names eight timetables from their favourite courses, and the famous courses run out of seats."""
    random = draft.random
    fame = [random.paretovariate(2) for _ in range(draft.scaled(30))]
    for student in draft.names("s", 200):
        liking = [round(10 * renown * random.uniform(0.5, 1.5)) for renown in fame]
        favourites = sorted(range(len(fame)), key=liking.__getitem__)[-8:]
        for _ in range(8):
            timetable = random.sample(favourites, 4)
            draft.want(student, timetable, random.randint(0, 9) + sum(liking[course] for course in timetable), XOR)
    for course in range(len(fame)):
        draft.bid("school", [course], 0)
        draft.limit(random.choice((15, 25, 40)), performer="school", task=course)


def cloud(draft: Draft) -> None:
    """Tenants' virtual machines are packed, by cores and by memory, on hosts that come in three models."""
    random = draft.random
    machines = [
        {"cores": random.choice((1, 2, 4, 8)), "memory": random.choice((2, 4, 8, 16, 32))}
        for _ in range(draft.scaled(60))
    ]
    models = cycle([(0.99, 2, 16, 64), (0.95, 1.5, 32, 64), (0.9, 1, 16, 128)])
    for host, (uptime, price, cores, memory) in zip(draft.names("host", 9), models, strict=False):
        draft.trust(host, uptime)
        draft.limit(cores, performer=host, resource="cores")
        draft.limit(memory, performer=host, resource="memory")
        for n, needs in enumerate(machines):
            draft.bid(host, [n], price * needs["cores"], uses=needs)
    for n, needs in enumerate(machines):
        draft.want(f"t{n}", [n], round(random.uniform(0.8, 1.3) * (5 * needs["cores"] + needs["memory"])))


def labelling(draft: Draft) -> None:
    """A laboratory has items labelled by up to three careless workers each, who all have little time."""
    random, items = draft.random, range(draft.scaled(80))
    for worker in draft.names("w", 40):
        draft.trust(worker, draft.figure(0.5, 0.95))
        for item in random.sample(items, 20):
            draft.bid(worker, [item], random.randint(1, 4), "load")
        draft.limit(random.randint(2, 6), performer=worker, group="load")
    for item in items:
        draft.want("lab", [item], random.choice((20, 50, 100)), backups=2)
