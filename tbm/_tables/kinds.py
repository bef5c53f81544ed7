"""The tables of offers and of rules. Their columns are the keys of the JSON form."""

from .columns import Columns

OFFER_TABLES = {
    "valuations": Columns(
        ("requester", "tasks", "value"),
        ("group", "id", "backups", "required"),
        figure="value",
        amounts=("backups",),
        flags=("required",),
        instead={"tasks": "task"},
        may_lack=("requester",),
    ),
    "bids": Columns(
        ("performer", "tasks", "cost"),
        ("group", "id", "quantity"),
        figure="cost",
        amounts=("quantity",),
        instead={"tasks": "task"},
    ),
}
RULE_TABLES = {
    "limits": Columns(
        ("at_most",),
        ("requester", "performer", "task", "group", "resource", "at_least", "or_none", "count"),
        figure="at_most",
        amounts=("at_least",),
        flags=("or_none",),
        instead={"at_most": "at_least"},
    ),
    "fixed_costs": Columns(("performer", "cost"), ("task", "group", "resource"), figure="cost"),
}
