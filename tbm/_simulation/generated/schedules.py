"""Scenarios in time, where a bundle is a run of hours."""

from .draft import XOR, Draft


def slots(draft: Draft) -> None:
    """Computing jobs, which lose a little by starting late, on machines that are let for eight hours at a time."""
    random, horizon = draft.random, draft.scaled(48)
    for job in draft.names("job", 60):
        hours = random.randint(2, 5)
        earliest = random.randrange(horizon - hours - 2)
        value = hours * random.randint(8, 15)
        for start in range(earliest, earliest + 3):
            draft.want(job, range(start, start + hours), value - 2 * (start - earliest), XOR)
    for n in range(6):
        uptime = draft.trust(f"machine{n}", random.choice((0.9, 0.95, 0.99)))
        for end in range(8, horizon + 1, 4):
            draft.bid(f"machine{n}", range(end - 8, end), 8 * round(40 * (uptime - 0.82)))


def shifts(draft: Draft) -> None:
    """A ward has posts of falling urgency to fill each hour, and nurses charge by the hour and by their record."""
    random, horizon = draft.random, draft.scaled(48)
    for hour in range(horizon):
        for rank in range(random.randint(3, 6)):
            draft.want(f"post{rank}", [hour], 10 * (9 - rank))
    for nurse in draft.names("nurse", 60):
        wage = round(100 * (draft.trust(nurse, random.choice((0.9, 0.95, 1.0))) - 0.65))
        for _ in range(4):
            hours = random.choice((4, 6, 8))
            start = random.randint(0, horizon - hours)
            draft.bid(nurse, range(start, start + hours), wage * hours + 30, XOR)
