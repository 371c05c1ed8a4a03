"""The [output] table."""

from collections.abc import Hashable
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...domains.domain import Domain, geometry_of
from ...domains.network import Network
from ...domains.unbounded import Unbounded
from ...fields.mapping import DENSITIES
from ...physics.selection import Selection
from ...renewal.arguments import parse_rules
from ...results.quantities import QUANTITIES
from ...results.ranks import Rank
from ...search import Search, physics_of
from ...starts import Uniform
from ...states import StateLike
from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError
from .section import Section, choice, numbers, resolved
from .states import chosen_state
from .times import times_in

_FIGURES = ("domain", "density", "survival", "distribution", "mean", "fano", "build_up", "presence")
_PER_TARGET = {
    name: each.per_target for name, each in QUANTITIES.items() if each.mapped
} | DENSITIES
_NEED_RATES = ("distribution", "mean", "fano", "rate")
_FORMATS = ("vtu", "vtk", "xdmf", "msh")
_SERIES = {".vtu": ".pvd", ".xdmf": ".xdmf"}
_MOST_CURVES = 12
"""A figure with more is drawn only on request, as its legend cannot name them all."""


@dataclass(frozen=True)
class Scope:
    """What the rest of the case computes."""

    search: Search
    starts: list[Any]
    accumulation: dict[str, Any]
    """The keywords for `accumulate`; empty if there is none."""
    build_up: dict[str, Any]
    """Likewise."""

    def starts_of(self, keywords: dict[str, Any]) -> int:
        """How many the result with these keywords tells apart."""
        return len(self.starts) if keywords.get("restart") is None else 1


class PresenceCurves(NamedTuple):
    """The arguments of `Presence`."""

    t: Array
    regions: list[Hashable]
    states: list[Hashable]


@dataclass(frozen=True)
class Map:
    """A field to draw and export."""

    quantity: str
    target: Hashable | None
    degradation: float | None
    state: StateLike | None
    plane: dict[str, Any]
    """The keywords that choose a slice."""
    times: Array | None
    """Those of a concentration."""
    suffix: str


@dataclass(frozen=True)
class Outputs:
    figures: list[str]
    times: Array | None
    maps: list[Map]
    decay_rate: bool
    fastest: list[Rank]
    presence: list[PresenceCurves]
    mesh: bool
    """Whether the domain is exported."""
    suffix: str
    """Of the domain's file."""


def build_outputs(section: Section, scope: Scope) -> Outputs:
    section.allow(
        "figures", "times", "fields", "presence", "decay_rate", "fastest", "mesh", "format"
    )
    domain = scope.search.domain
    with section.blame():
        mesh = section.get("mesh", False, bool)
        if mesh and isinstance(geometry_of(domain), Unbounded):
            raise InputError("An infinite domain has no mesh to write; leave mesh out.")
        suffix = _suffix(section, domain if mesh else None)
        times = times_in(section) if "times" in section else None
        ranks = [_rank(each, section.name("fastest")) for each in section.listed("fastest", [])]
        if ranks:
            _check_targets("fastest", scope)
        presence = [_presence(each, scope.search, times) for each in section.tables("presence")]
        return Outputs(
            figures=_figures(section, scope, presence),
            times=times,
            maps=[_map(each, scope, times, suffix) for each in section.tables("fields")],
            decay_rate=section.get("decay_rate", False, bool),
            fastest=list(dict.fromkeys(ranks)),
            presence=presence,
            mesh=mesh,
            suffix=suffix,
        )


def _rank(value: Any, name: str) -> Rank:
    if not isinstance(value, dict):
        return Rank(checks.whole(numbers(value, name), "fastest", 1), 1)
    table = Section(value, name).allow("n", "k")
    n = checks.whole(table.numbers("n"), table.name("n"), 1)
    k = checks.whole(table.numbers("k", 1), table.name("k"), 1)
    if k > n:
        raise InputError(f"{name}.k counts the captures of {n} searchers, so it cannot be {k}.")
    return Rank(n, k)


def _presence(section: Section, search: Search, times: Array | None) -> PresenceCurves:
    geometry, physics = geometry_of(search.domain), physics_of(search)

    def names(key: str, known: list[Hashable]) -> list[Hashable]:
        if section.get(key, None) == []:
            raise InputError(f"{key} is empty; name one, or leave it out.")
        return [resolved(name, known) for name in section.listed(key)] if key in section else [None]

    with section.allow("times", "region", "state").blame():
        regions = names("region", [*geometry.regions, *physics.surfaces])
        states = names("state", [each.name for each in physics.states])
        for region, state in product(regions, states):
            Selection.parse(geometry, physics, region, state)
        return PresenceCurves(times_in(section, times), regions, states)


def _figures(section: Section, scope: Scope, presence: list[PresenceCurves]) -> list[str]:
    stock, counts = scope.accumulation, scope.build_up
    lacks: dict[str, str] = {}
    if not stock or (np.size(stock["degradation"]) == 1 and scope.starts_of(stock) == 1):
        lack = "several degradation rates or starts, not counting those by target or restart"
        lacks |= dict.fromkeys(["mean", "fano"], lack)
    if len(counts.get("t", [])) < 2:
        lacks["build_up"] = "a [build_up] table with several times"
    if not presence:
        lacks["presence"] = "an [[output.presence]] table"
    targets = len(scope.search.targets)
    curves = {"domain": 0} | dict.fromkeys(["mean", "fano"], scope.starts_of(stock) * targets)
    curves["build_up"] = scope.starts_of(counts) * targets
    curves["presence"] = len(scope.starts) * sum(len(p.regions) * len(p.states) for p in presence)
    default = [name for name in curves if curves[name] <= _MOST_CURVES and name not in lacks]
    figures = [choice(name, "figure", _FIGURES) for name in section.listed("figures", default)]
    for name in figures:
        _check_rates(name, scope)
        if name == "density":
            _check_targets("The figure 'density'", scope)
        if name in lacks:
            raise InputError(f"The figure {name!r} needs {lacks[name]}.")
    return list(dict.fromkeys(figures))


def _suffix(section: Section, exported: Domain | None) -> str:
    word = choice(section.get("format", "vtu"), "format", _FORMATS)
    if word == "msh" and isinstance(exported, Network):
        raise InputError("MSH would lose a network's lengths and ids; choose another format.")
    return f".{word}"


def _check_rates(name: str, scope: Scope) -> None:
    if name in _NEED_RATES and not scope.accumulation:
        raise InputError(f"{name!r} needs an [accumulation] table with a degradation rate.")


def _check_targets(what: str, scope: Scope) -> None:
    if not scope.search.targets:
        raise InputError(f"{what} needs a target, and search.targets has none.")


def _map(section: Section, scope: Scope, default_times: Array | None, suffix: str) -> Map:
    search = scope.search
    slices = ("normal", "through") if search.domain.dim == 3 else ()
    section.allow("quantity", "target", "degradation", "state", "times", *slices)
    quantity, target, times = section.choice("quantity", _PER_TARGET), None, None
    with section.blame():
        geometry = geometry_of(search.domain)
        if isinstance(geometry, Unbounded) and geometry.enclosure is None:
            raise InputError("A field needs a finite domain: give it a radius or generations.")
        if quantity in DENSITIES and len(scope.starts) > 1:
            raise InputError(f"The {quantity} map is for one start, not {len(scope.starts):,}.")
        if quantity == "concentration":
            times, suffix = _frames(times_in(section, default_times), scope, suffix)
        elif "times" in section:
            raise InputError(f"times is for a concentration; leave it out of {quantity!r}.")
        else:
            _check_targets(f"The quantity {quantity!r}", scope)
        _check_rates(quantity, scope)
        if "target" in section or (_PER_TARGET[quantity] and len(search.targets) > 1):
            target = resolved(section.get("target"), search.targets)
            if target not in search.targets:
                raise checks.unknown_name("target", target, search.targets)
        rate = _rate(section, scope, target) if quantity in _NEED_RATES else None
        state = chosen_state(section, search)
        if quantity == "landing" and state is not None:
            raise InputError("A landing map counts the captures in all states; leave state out.")
        if quantity in DENSITIES and isinstance(state, dict):
            raise InputError(f"The {quantity} is that of one state; name it, or leave state out.")
        if slices and _is_on_boundary(search, state) and any(key in section for key in slices):
            raise InputError("A state on a boundary has no slice; leave normal and through out.")
    plane = {key: section.numbers(key) for key in slices if key in section}
    return Map(quantity, target, rate, state, plane, times, suffix)


def _frames(times: Array, scope: Scope, suffix: str) -> tuple[Array, str]:
    """The times of a concentration, in order, and the suffix of its file."""
    times = np.unique(times)
    if not times[0] and not isinstance(scope.starts[0], Uniform):
        raise InputError(
            "times holds 0, when only a uniform start has a concentration. Begin later, as in "
            "times = { from = 0.1, until = 1, count = 10 }."
        )
    if len(times) > 1 and suffix not in _SERIES:
        raise InputError('Several times make a series, which needs format = "vtu" or "xdmf".')
    return times, _SERIES[suffix] if len(times) > 1 else suffix


def _rate(section: Section, scope: Scope, target: Hashable) -> float:
    """The one degradation rate that matters to the map of a target."""
    rules = parse_rules(scope.search.targets, len(scope.starts), **scope.accumulation)
    if rules.restart is not None or rules.capacity is not None:
        raise InputError("A map of counts takes an [accumulation] without restart or capacity.")
    if len(rules.rates) > 1 and "degradation" not in section:
        raise InputError("A field is for one rate: give it a degradation of its own.")
    column = 0 if target is None else scope.search.targets.index(target)
    return checks.positive(section.numbers("degradation", rules.rates[0, column]), "degradation")


def _is_on_boundary(search: Search, state: StateLike | None) -> bool:
    return any(each.on and each.name == state for each in physics_of(search).states)
