"""A searcher's states, the rates between them, and the `state` of a start or a field."""

from collections.abc import Hashable
from typing import Any

from ...domains.domain import Domain
from ...physics.scheme import parse_shares
from ...search import Search, physics_of
from ...states import State, StateLike
from ...util import checks
from ...util.errors import InputError
from .coefficients import COEFFICIENTS, coefficient, coefficient_arguments
from .section import Section, numbers, resolved

_ADD_STATES = "Give each a table, such as [search.states.free]."


def state_arguments(section: Section, domain: Domain, targets: list[Hashable]) -> dict[str, Any]:
    """The keywords `states` and `switching`, from the [search] table."""
    if "states" not in section:
        if "switching" in section:
            raise InputError(f"switching needs states. {_ADD_STATES}")
        return {}
    tables = section.get("states")
    if not (isinstance(tables, dict) and tables):
        raise InputError(f"states must name the states, not be {tables!r:.60}. {_ADD_STATES}")
    states, homes = {}, {}
    for name, table in tables.items():
        own = Section(table, section.name(f"states.{name}")).allow(*COEFFICIENTS, "on")
        with own.blame():
            on = [resolved(each, domain.boundaries) for each in own.listed("on", [])]
            arguments = coefficient_arguments(own, domain, targets, on)
        states[name], homes[name] = State(**arguments, on=on if "on" in own else None), on
    return {"states": states, "switching": _switching(section, domain, homes)}


def _switching(
    section: Section, domain: Domain, homes: dict[Hashable, list[Hashable]]
) -> dict[tuple[Hashable, Hashable], Any]:
    """`homes` has the boundaries on which each state lives."""
    rates = {}
    for switch in section.tables("switching"):
        with switch.allow("from", "to", "rate").blame():
            source, goal = (resolved(switch.get(key), homes) for key in ("from", "to"))
            for name in source, goal:
                if name not in homes:
                    raise checks.unknown_name("state", name, homes)
            if source == goal:
                raise InputError(f"from and to must be different states, but both are {goal!r}.")
            if (source, goal) in rates:
                raise InputError(f"The rate from {source!r} to {goal!r} is given twice.")
            on = homes[source] + homes[goal]
            rates[source, goal] = coefficient(switch.get("rate"), switch.name("rate"), domain, on)
    return rates


def chosen_state(section: Section, search: Search) -> StateLike | None:
    """The table's `state`, if it has one: a name, or probabilities by name."""
    if "state" not in section:
        return None
    physics, given = physics_of(search), section.get("state")
    with section.blame():
        if not physics.has_states:
            raise InputError(f"state needs a search with states. {_ADD_STATES}")
        state: StateLike
        if isinstance(given, dict):
            path = section.name("state")
            state = {name: numbers(share, f"{path}.{name}") for name, share in given.items()}
        elif isinstance(given, list):
            raise InputError("state must be one name, or a table such as { a = 0.2, b = 0.8 }.")
        else:
            state = resolved(given, [each.name for each in physics.states])
        parse_shares(physics, state)
    return state


def start_state(sections: list[Section], search: Search) -> StateLike | None:
    """One solve has one state for all its starts."""
    first, *others = (chosen_state(section, search) for section in sections)
    physics = physics_of(search)
    for section, state in zip(sections[1:], others):
        if (parse_shares(physics, state) != parse_shares(physics, first)).any():
            raise InputError(
                f"[{section.path}] Its state differs from that of the first start. Give every "
                "[[start]] the same state, or write a case for each."
            )
    return first
