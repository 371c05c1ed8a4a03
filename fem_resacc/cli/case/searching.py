"""The [search] and [start] tables."""

from typing import Any

from ...domains.domain import Domain, geometry_of
from ...search import Search
from ...starts import Node, OnEdge, OnSphere, Uniform
from ...util import checks
from ...util.errors import InputError
from .coefficients import COEFFICIENTS, coefficient_arguments, edge_named
from .section import Section, numbers, resolved
from .states import state_arguments
from .syntax import DECIMAL_COMMA

_STARTS = ("point", "points", "node", "edge", "uniform", "sphere")


def build_search(section: Section, domain: Domain) -> Search:
    section.allow("targets", *COEFFICIENTS, "resetting", "states", "switching")
    with section.blame():
        targets = [resolved(name, domain.boundaries) for name in section.listed("targets", [])]
        physics = coefficient_arguments(section, domain, targets)
        physics |= state_arguments(section, domain, targets)
        return Search(domain, targets, **physics, resetting=section.numbers("resetting", 0.0))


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
    if "weight" in section:
        raise InputError(
            "weight is a function of position, which needs Python: fr.Uniform(name, weight). "
            'For a part of the domain, name it in [[domain.regions]] and write uniform = "name".'
        )
    section.allow(*_STARTS, "distance", "state")
    kinds = [key for key in _STARTS if key in section]
    if len(kinds) != 1:
        raise InputError(f"Give one of {checks.listing(_STARTS)}. For several, repeat [[start]].")
    kind, value = kinds[0], section.get(kinds[0])
    section.allow(kind, "state", *["distance"] * (kind == "edge"))
    match kind:
        case "node":
            return [Node(resolved(name, domain.boundaries)) for name in section.listed(kind)]
        case "edge":
            edge = (
                edge_named(value, domain) if isinstance(value, list) else str(resolved(value, ()))
            )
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
