"""The [search] and [start] tables."""

import re
from collections.abc import Hashable
from typing import Any

from ...domains.domain import Domain, geometry_of
from ...domains.network import Network, graph_of
from ...search import Search
from ...starts import Node, OnEdge, OnSphere, Uniform
from ...util import checks
from ...util.errors import InputError
from .section import Section, numbers, resolved
from .syntax import DECIMAL_COMMA

_COEFFICIENTS = ("diffusivity", "drift", "potential")
_EDGE = re.compile(r"(.+?) -> (.+?)(?: : (.+))?")
_STARTS = ("point", "points", "node", "edge", "uniform", "sphere")


def build_search(section: Section, domain: Domain) -> Search:
    section.allow(
        "targets", *_COEFFICIENTS, "reactivity", "resetting", "absorption", "permeability"
    )
    with section.blame():
        named = (
            section.listed("targets", []) if "absorption" in section else section.listed("targets")
        )
        targets = [resolved(name, domain.boundaries) for name in named]
        physics = {
            key: _coefficient(section.get(key), section.name(key), domain)
            for key in _COEFFICIENTS
            if key in section
        }
        physics["absorption"] = {
            resolved(name, targets): _coefficient(rate, section.name(f"absorption.{name}"), domain)
            for name, rate in section.get("absorption", {}, dict).items()
        }
        physics["permeability"] = _walls(section.tables("permeability"), domain)
        physics["reactivity"] = {
            resolved(name, targets): numbers(value, section.name(f"reactivity.{name}"))
            for name, value in section.get("reactivity", {}, dict).items()
        }
        resetting = section.numbers("resetting", 0.0)
        return Search(domain, targets, **physics, resetting=resetting)


def _coefficient(value: Any, name: str, domain: Domain) -> Any:
    if not isinstance(value, dict):
        return numbers(value, name)
    return {_region(key, domain): numbers(each, f"{name}.{key}") for key, each in value.items()}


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


def _region(name: str, domain: Domain) -> Hashable:
    edge = _EDGE.fullmatch(name)
    if edge and name not in domain.regions and isinstance(domain, Network):
        return _edge([part for part in edge.groups() if part], domain)
    return name


def _edge(parts: list[Any], domain: Domain) -> tuple[Hashable, ...]:
    keys = (graph_of(domain).keys if isinstance(domain, Network) else None) or [0]
    ends = [resolved(node, domain.boundaries) for node in parts[:2]]
    return (*ends, *(resolved(key, keys) for key in parts[2:]))


def build_starts(sections: list[Section], domain: Domain) -> list[Any]:
    """One member for each start."""
    if not sections:
        raise InputError("start is missing; add a [start] table, such as uniform = true.")
    starts = []
    for section in sections:
        with section.blame():
            starts += _starts(section, domain)
    if not starts:
        raise InputError("start is empty; give at least one.")
    return starts


def _starts(section: Section, domain: Domain) -> list[Any]:
    section.allow(*_STARTS, "distance")
    kinds = [key for key in _STARTS if key in section]
    if len(kinds) != 1:
        raise InputError(f"Give one of {checks.listing(_STARTS)}. For several, repeat [[start]].")
    kind, value = kinds[0], section.get(kinds[0])
    section.allow(kind, *["distance"] * (kind == "edge"))
    match kind:
        case "node":
            return [Node(resolved(name, domain.boundaries)) for name in section.listed(kind)]
        case "edge":
            edge = _edge(value, domain) if isinstance(value, list) else str(resolved(value, ()))
            return [OnEdge(edge, section.numbers("distance"))]
        case "uniform":
            names = {*domain.regions, *domain.boundaries}
            return [Uniform(None if value is True else resolved(value, names))]
        case "sphere":
            sphere = section.table(kind).allow("radius", "center")
            return [OnSphere(sphere.numbers("radius"), sphere.numbers("center", None))]
    listed = [value] if kind == "point" else section.listed(kind)
    return _points(numbers(listed, section.name(kind)), geometry_of(domain).space_dim)


def _points(given: list[Any], width: int) -> list[list[Any]]:
    points = [point if isinstance(point, list) else [point] for point in given]
    for point in points:
        if width and len(point) != width:
            hint = DECIMAL_COMMA if len(point) > width else ""
            raise InputError(f"{point!s:.60} is no point of {width} coordinates. {hint}".rstrip())
    return points
