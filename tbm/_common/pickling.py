"""A pickle holds an object's public content, in plain types, so that its members are free to change.

What is stored under `CONTENT` is a format: later releases read it, so add to it and change nothing.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

State = dict[str, Any]
CONTENT = "tbm-pickle/1"


def pack(holder: object, kind: type, **content: object) -> State:
    """The content, beside the attributes that a user or a subclass of `kind` has added."""
    own = _members(kind)
    state = {name: value for name, value in vars(holder).items() if name not in own}
    state[CONTENT] = content
    return state


def unpack(holder: object, state: State, upgrade: Callable[[State], State]) -> State:
    """Restores the added attributes, and returns the content. `upgrade` takes that out of a state of release 1.0."""
    rest = dict(state)
    content: State = rest.pop(CONTENT) if CONTENT in rest else upgrade(rest)
    vars(holder).update(rest)
    return content


@cache
def _members(kind: type) -> frozenset[str]:
    """A class annotates the members that it sets, and the others are its cached properties."""
    return frozenset([*inspect.get_annotations(kind), *vars(kind)])
