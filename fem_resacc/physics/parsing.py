"""From the arguments of a search to the physics of one state."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..domains.geometry import Geometry
from ..domains.graph import Graph
from ..states import State
from ..util import checks
from ..util.errors import InputError, warn
from .coefficients import Coefficient
from .statement import StatePhysics


def parse_state(
    geometry: Geometry, targets: Sequence[Hashable], given: State, label: str = ""
) -> StatePhysics:
    """Check whatever needs no mesh. With a `label`, which messages name it by, D may be 0."""
    components = 1 if isinstance(geometry, Graph) else geometry.space_dim
    if label and is_zero(given.diffusivity):
        diffusivity = Coefficient.parse(f"diffusivity{label}", 0.0, non_negative=True)
    elif isinstance(given.diffusivity, Mapping) and any(map(is_zero, given.diffusivity.values())):
        raise InputError(
            f"diffusivity{label} must be positive in every region. For a searcher that stops in "
            "some, add a State(diffusivity=0), and switch to it there."
        )
    else:
        diffusivity = Coefficient.parse(
            f"diffusivity{label}", given.diffusivity, positive=True, matrix_size=components
        )
    drift = None if label and is_zero(given.drift) else given.drift
    volume_targets = _volume_targets(geometry, given.absorption, set(targets), label)
    reactivities, profiles = _reactivities(targets, given.reactivity, label)
    return StatePhysics(
        reactivities,
        diffusivity,
        Coefficient.parse(f"drift{label}", drift, components),
        Coefficient.parse(f"potential{label}", given.potential),
        volume_targets,
        _walls(geometry, given.permeability, label),
        profiles,
    )


def is_zero(value: Any) -> bool:
    """Whether it is the number 0."""
    return isinstance(value, Real) and not isinstance(value, bool) and value == 0


def _is_infinite(value: Any) -> bool:
    return isinstance(value, Real) and value == np.inf


def has(known: Any, name: Any) -> bool:
    """`name in known`, also for what cannot be a name."""
    try:
        return name in known
    except TypeError:
        return False


def _plain(name: Any) -> Any:
    return name.item() if isinstance(name, np.generic) else name


def parse_boundaries(geometry: Geometry, given: Any, kind: str) -> list[Hashable]:
    """One name or several, each of which the messages call a `kind`."""
    known = geometry.boundaries
    known = dict.fromkeys(known) if isinstance(known, tuple) else known
    single = isinstance(given, str) or not isinstance(given, Iterable)
    if single or (isinstance(given, tuple) and isinstance(geometry, Graph) and has(known, given)):
        given = [] if given is None else [given]
    names, seen = list(map(_plain, given)), set()
    for name in names:
        if not has(known, name) and has(geometry.regions, name):
            raise InputError(
                f"Unknown {kind} {name!r}: that is a region. To capture on its face, leave it out "
                "with domain.restrict; to capture within it, give it an absorption."
            )
        if not has(known, name):
            raise checks.unknown_name(kind, name, known)
        if name in seen:
            raise InputError(f"The {kind} {name!r} is listed twice, so it would overlap itself.")
        seen.add(name)
    return names


def mapping(given: Any, argument: str, example: str) -> Mapping[Any, Any]:
    """`given`, or an empty mapping for None."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError(f"{argument} must be a mapping such as {{{example}: 1.0}}: {given!r}")
    return given or {}


def by_target(targets: Sequence[Hashable], reactivity: Any) -> Mapping[Any, Any]:
    """A reactivity as a mapping, which it is not if it holds for all targets."""
    if isinstance(reactivity, Real) or callable(reactivity):
        return dict.fromkeys(targets, reactivity)
    return mapping(
        reactivity, "reactivity, unless it is one number,", repr([*targets, "target"][0])
    )


def _reactivities(
    targets: Sequence[Hashable], given: Any, label: str
) -> tuple[dict[Hashable, float], dict[Hashable, Coefficient]]:
    constants, profiles = dict.fromkeys(targets, np.inf), {}
    for name, kappa in by_target(targets, given).items():
        if name not in constants:
            raise checks.unknown_name(f"target in reactivity{label}", name, targets)
        if callable(kappa):
            constants[name] = 1.0
            title = f"reactivity[{name!r}]{label}"
            profiles[name] = Coefficient.parse(title, kappa, non_negative=True)
        elif not _is_infinite(kappa):
            constants[name] = checks.non_negative(kappa, f"The reactivity of {name!r}{label}")
    return constants, profiles


def _volume_targets(
    geometry: Geometry, given: Any, taken: set[Hashable], label: str
) -> dict[Hashable, Coefficient]:
    result = {}
    for name, rate in mapping(given, "absorption", "'bulk'").items():
        if name in taken:
            raise InputError(
                f"{name!r} is both a boundary target and a volume target; rename it in absorption."
            )
        everywhere = rate is not None and not isinstance(rate, Mapping) and not is_zero(rate)
        if everywhere and name in geometry.regions and len(geometry.regions) > 1:
            warn(
                f"The volume target {name!r} absorbs everywhere, though a region has its name. For "
                f"that region alone write absorption={{{name!r}: {{{name!r}: rate}}}}."
            )
        title = f"absorption[{name!r}]{label}"
        result[_plain(name)] = Coefficient.parse(title, rate, non_negative=True)
    return result


def _walls(
    geometry: Geometry, given: Any, label: str
) -> dict[tuple[Hashable, Hashable], Coefficient]:
    result = {}
    for key, value in mapping(given, "permeability", "('cytosol', 'nucleus')").items():
        if not isinstance(key, tuple) or len(key) != 2 or key[0] == key[1]:
            raise InputError(
                f"A key of permeability must be a pair of different regions, not {key!r}. "
                f"The regions are {checks.listing(geometry.regions)}."
            )
        title = f"permeability[{key!r}]{label}"
        if not callable(value):
            # An infinite permeability is the limit in which the wall is left out.
            value = (
                np.finfo(float).max if _is_infinite(value) else checks.non_negative(value, title)
            )
        result[key] = Coefficient.parse(title, value, non_negative=True)
    return result
