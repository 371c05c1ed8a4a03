"""The [output] table."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...domains.domain import Domain, geometry_of
from ...domains.network import Network
from ...domains.unbounded import Unbounded
from ...fields.mapping import DENSITIES
from ...results.quantities import QUANTITIES
from ...search import Search, physics_of
from ...states import StateLike
from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError
from .accumulating import listed_times
from .section import Section, choice, numbers, resolved
from .states import chosen_state

_FIGURES = ("domain", "density", "survival", "distribution", "mean", "fano", "build_up")
_PER_TARGET = {
    name: each.per_target for name, each in QUANTITIES.items() if each.mapped
} | DENSITIES
_NEED_RATES = ("distribution", "mean", "fano", "rate")
_FORMATS = ("vtu", "vtk", "xdmf", "msh")
_MOST_CURVES = 12
"""A figure with more is drawn only on request, as its legend cannot name them all."""


@dataclass(frozen=True)
class Scope:
    """What the rest of the case computes."""

    search: Search
    starts: int
    rates: Array | None
    """Those of the accumulation, if there is one."""
    times: Array | None
    """Those of the build-up, if there is one."""


@dataclass(frozen=True)
class Map:
    """A field to draw and export."""

    quantity: str
    target: Hashable | None
    degradation: float | None
    state: StateLike | None
    plane: dict[str, Any]
    """The keywords that choose a slice."""


@dataclass(frozen=True)
class Outputs:
    figures: list[str]
    times: Array | None
    maps: list[Map]
    decay_rate: bool
    fastest: list[int]
    """The numbers of searchers."""
    mesh: bool
    """Whether the domain is exported."""
    suffix: str
    """Of the files of the domain and the fields."""


def build_outputs(section: Section, scope: Scope) -> Outputs:
    section.allow("figures", "times", "fields", "decay_rate", "fastest", "mesh", "format")
    domain = scope.search.domain
    with section.blame():
        counts = numbers(section.listed("fastest", []), section.name("fastest"))
        mesh = section.get("mesh", False, bool)
        if mesh and isinstance(geometry_of(domain), Unbounded):
            raise InputError("An infinite domain has no mesh to write; leave mesh out.")
        return Outputs(
            figures=_figures(section, scope),
            times=listed_times(section) if "times" in section else None,
            maps=[_map(each, scope) for each in section.tables("fields")],
            decay_rate=section.get("decay_rate", False, bool),
            fastest=list(dict.fromkeys(checks.whole(n, "fastest", 1) for n in counts)),
            mesh=mesh,
            suffix=_suffix(section, domain if mesh else None),
        )


def _figures(section: Section, scope: Scope) -> list[str]:
    varies = scope.rates is not None and scope.rates.size * scope.starts > 1
    builds_up = scope.times is not None and scope.times.size > 1
    default = ["domain"]
    if scope.starts * len(scope.search.targets) <= _MOST_CURVES:
        default += ["mean", "fano"] if varies else []
        default += ["build_up"] if builds_up else []
    figures = [choice(name, "figure", _FIGURES) for name in section.listed("figures", default)]
    for name in figures:
        _check_rates(name, scope.rates)
        if name in ("mean", "fano") and not varies:
            raise InputError(f"The figure {name!r} needs several degradation rates or starts.")
        if name == "build_up" and not builds_up:
            raise InputError("The figure 'build_up' needs a [build_up] table with several times.")
    return list(dict.fromkeys(figures))


def _suffix(section: Section, exported: Domain | None) -> str:
    word = choice(section.get("format", "vtu"), "format", _FORMATS)
    if word == "msh" and isinstance(exported, Network):
        raise InputError("MSH would lose a network's lengths and ids; choose another format.")
    return f".{word}"


def _check_rates(name: str, rates: Array | None) -> None:
    if name in _NEED_RATES and rates is None:
        raise InputError(f"{name!r} needs an [accumulation] table with a degradation rate.")


def _map(section: Section, scope: Scope) -> Map:
    search, rates = scope.search, scope.rates
    slices = ("normal", "through") if search.domain.dim == 3 else ()
    section.allow("quantity", "target", "degradation", "state", *slices)
    quantity, target, rate = section.choice("quantity", _PER_TARGET), None, None
    with section.blame():
        geometry = geometry_of(search.domain)
        if isinstance(geometry, Unbounded) and geometry.enclosure is None:
            raise InputError("A field needs a finite domain: give it a radius or generations.")
        if quantity in DENSITIES and scope.starts > 1:
            raise InputError(f"The {quantity} map is for one start, not {scope.starts:,}.")
        _check_rates(quantity, rates)
        if "target" in section or (_PER_TARGET[quantity] and len(search.targets) > 1):
            target = resolved(section.get("target"), search.targets)
            if target not in search.targets:
                raise checks.unknown_name("target", target, search.targets)
        if quantity in _NEED_RATES and rates is not None:
            if rates.size > 1 and "degradation" not in section:
                raise InputError("A field is for one rate: give it a degradation of its own.")
            rate = checks.positive(section.numbers("degradation", np.max(rates)), "degradation")
        state = chosen_state(section, search)
        if quantity == "landing" and state is not None:
            raise InputError("A landing map counts the captures in all states; leave state out.")
        if quantity == "occupancy" and isinstance(state, dict):
            raise InputError("An occupancy is that of one state; name it, or leave state out.")
        if slices and _is_on_boundary(search, state) and any(key in section for key in slices):
            raise InputError("A state on a boundary has no slice; leave normal and through out.")
    plane = {key: section.numbers(key) for key in slices if key in section}
    return Map(quantity, target, rate, state, plane)


def _is_on_boundary(search: Search, state: StateLike | None) -> bool:
    return any(each.on and each.name == state for each in physics_of(search).states)
