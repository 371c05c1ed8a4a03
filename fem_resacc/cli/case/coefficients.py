"""The coefficients of a search, or of one of its states."""

import re
from collections.abc import Collection, Hashable
from typing import Any

from ...domains.domain import Domain
from ...domains.network import Network, graph_of
from ...util import checks
from ...util.errors import InputError
from .section import Section, numbers, resolved

_BY_REGION = ("diffusivity", "drift", "potential")
COEFFICIENTS = (*_BY_REGION, "reactivity", "absorption", "permeability")
_EDGE = re.compile(r"(.+?) -> (.+?)(?: : (.+))?")


def coefficient_arguments(
    section: Section, domain: Domain, targets: list[Hashable], on: Collection[Hashable] = ()
) -> dict[str, Any]:
    """The keywords that `Search` and `State` share, as far as the table gives them."""
    arguments = {
        key: coefficient(section.get(key), section.name(key), domain, on)
        for key in _BY_REGION
        if key in section
    }
    if "absorption" in section:
        arguments["absorption"] = {
            resolved(name, targets): coefficient(
                rate, section.name(f"absorption.{name}"), domain, on
            )
            for name, rate in section.get("absorption", kind=dict).items()
        }
    if "permeability" in section:
        arguments["permeability"] = _walls(section.tables("permeability"), domain)
    if "reactivity" in section:
        given = section.get("reactivity")
        arguments["reactivity"] = _reactivity(given, section.name("reactivity"), targets)
    return arguments


def coefficient(value: Any, name: str, domain: Domain, on: Collection[Hashable] = ()) -> Any:
    """Everywhere, by region, by edge, or by the boundaries `on` which a state lives."""
    if not isinstance(value, dict):
        return numbers(value, name)
    return {_place(key, domain, on): numbers(each, f"{name}.{key}") for key, each in value.items()}


def edge_named(parts: list[Any], domain: Domain) -> tuple[Hashable, ...]:
    keys = (graph_of(domain).keys if isinstance(domain, Network) else None) or [0]
    ends = [resolved(node, domain.boundaries) for node in parts[:2]]
    return (*ends, *(resolved(key, keys) for key in parts[2:]))


def _place(name: str, domain: Domain, on: Collection[Hashable]) -> Hashable:
    edge = _EDGE.fullmatch(name)
    if edge and name not in domain.regions and isinstance(domain, Network):
        return edge_named([part for part in edge.groups() if part], domain)
    return resolved(name, on)


def _reactivity(value: Any, name: str, targets: list[Hashable]) -> Any:
    if isinstance(value, list):
        raise InputError(
            f"{name} must be one number for all targets, or a table such as {{ target = 2.0 }}; "
            "not a list."
        )
    if not isinstance(value, dict):
        return numbers(value, name)
    return {resolved(key, targets): numbers(each, f"{name}.{key}") for key, each in value.items()}


def _walls(sections: list[Section], domain: Domain) -> dict[tuple[Hashable, ...], Any]:
    walls: dict[tuple[Hashable, ...], Any] = {}
    for wall in sections:
        with wall.allow("between", "value").blame():
            pair = tuple(resolved(name, domain.regions) for name in wall.listed("between"))
            if len(pair) != 2:
                known = checks.listing(domain.regions)
                raise InputError(f"between must list two regions, among {known}.")
            if pair in walls or pair[::-1] in walls:
                raise InputError(f"The wall between {pair[0]!r} and {pair[1]!r} is given twice.")
            walls[pair] = wall.numbers("value")
    return walls
