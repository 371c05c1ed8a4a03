"""From the arguments of a search to its physics."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ..domains.geometry import Geometry
from ..domains.graph import Graph
from ..util import checks
from ..util.errors import InputError, warn
from .coefficients import Coefficient
from .statement import Physics


def parse_physics(
    geometry: Geometry,
    targets: Any,
    *,
    diffusivity: Any,
    drift: Any,
    potential: Any,
    reactivity: Any,
    resetting: Any,
    absorption: Any,
    permeability: Any,
) -> Physics:
    """Check whatever needs no mesh."""
    names = _targets(geometry, targets)
    volume_targets = _volume_targets(geometry, absorption, set(names))
    if not names and not volume_targets:
        known = checks.listing(geometry.boundaries)
        raise InputError(
            f"There is no target. Give an absorption, or name at least one of: {known}."
        )
    reactivities, profiles = _reactivities(names, reactivity)
    if not any(reactivities.values()) and all(each.is_zero for each in volume_targets.values()):
        rates = "reactivity or absorption" if volume_targets else "reactivity"
        raise InputError(f"Every target has {rates} 0, so the searcher is never captured.")
    components = 1 if isinstance(geometry, Graph) else geometry.space_dim
    return Physics(
        reactivities,
        Coefficient.parse("diffusivity", diffusivity, positive=True, matrix_size=components),
        Coefficient.parse("drift", drift, components),
        Coefficient.parse("potential", potential),
        checks.non_negative(resetting, "resetting"),
        volume_targets,
        _walls(geometry, permeability),
        profiles,
    )


def _has(known: Any, name: Any) -> bool:
    try:
        return name in known
    except TypeError:
        return False


def _plain(name: Any) -> Any:
    return name.item() if isinstance(name, np.generic) else name


def _targets(geometry: Geometry, targets: Any) -> list[Hashable]:
    known = geometry.boundaries
    known = dict.fromkeys(known) if isinstance(known, tuple) else known
    single = isinstance(targets, str) or not isinstance(targets, Iterable)
    if single or (
        isinstance(targets, tuple) and isinstance(geometry, Graph) and _has(known, targets)
    ):
        targets = [] if targets is None else [targets]
    names, seen = list(map(_plain, targets)), set()
    for name in names:
        if not _has(known, name):
            raise checks.unknown_name("target", name, known)
        if name in seen:
            raise InputError(f"The target {name!r} is listed twice, so it would overlap itself.")
        seen.add(name)
    return names


def _mapping(given: Any, argument: str, example: str) -> Mapping[Any, Any]:
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a mapping such as {{{example}: 1.0}}: {given!r}")
    return given or {}


def _reactivities(
    targets: list[Hashable], given: Any
) -> tuple[dict[Hashable, float], dict[Hashable, Coefficient]]:
    constants, profiles = dict.fromkeys(targets, np.inf), {}
    for name, kappa in _mapping(given, "reactivity", repr([*targets, "target"][0])).items():
        if name not in constants:
            raise checks.unknown_name("target in reactivity", name, targets)
        if callable(kappa):
            constants[name] = 1.0
            profiles[name] = Coefficient.parse(f"reactivity[{name!r}]", kappa, non_negative=True)
        else:
            constants[name] = checks.non_negative(kappa, f"The reactivity of {name!r}")
    return constants, profiles


def _volume_targets(
    geometry: Geometry, given: Any, taken: set[Hashable]
) -> dict[Hashable, Coefficient]:
    result = {}
    for name, rate in _mapping(given, "absorption", "'bulk'").items():
        if name in taken:
            raise InputError(
                f"{name!r} is both a boundary target and a volume target; rename it in absorption."
            )
        if not isinstance(rate, Mapping) and name in geometry.regions and len(geometry.regions) > 1:
            warn(
                f"The volume target {name!r} absorbs everywhere, though a region has its name. For "
                f"that region alone write absorption={{{name!r}: {{{name!r}: rate}}}}."
            )
        result[_plain(name)] = Coefficient.parse(f"absorption[{name!r}]", rate, non_negative=True)
    return result


def _walls(geometry: Geometry, given: Any) -> dict[tuple[Hashable, Hashable], Coefficient]:
    result = {}
    for key, value in _mapping(given, "permeability", "('cytosol', 'nucleus')").items():
        if not isinstance(key, tuple) or len(key) != 2 or key[0] == key[1]:
            raise InputError(
                f"A key of permeability must be a pair of different regions, not {key!r}. "
                f"The regions are {checks.listing(geometry.regions)}."
            )
        label = f"permeability[{key!r}]"
        if not callable(value):
            # An infinite permeability is the limit in which the wall is left out.
            is_open = isinstance(value, Real) and value == np.inf
            value = np.finfo(float).max if is_open else checks.non_negative(value, label)
        result[key] = Coefficient.parse(label, value, non_negative=True)
    return result
