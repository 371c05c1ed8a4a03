"""Our own objects, described by what they state and not by where their classes live."""

import dataclasses
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np

from ...util.portable import Portable
from .digest import pickled_parts
from .origins import is_ours

# A result is the problem that it solves, however far it has been refined and whatever the budget.
_RESULTS = {
    "Accumulation": ["_passage", "_degradation", "_delay", "_searchers"],
    "FirstPassage": ["targets", "_single_start", "_source"],
    "Solution": ["domain", "physics", "starts", "options"],
    "Options": ["tol", "order", "mesh_size"],
}
_CACHES = {"_moments"}

# The members that hold what the user typed, so that a change is certain in any version. A member
# that is renamed or missing here costs only that certainty. Rename one whose meaning changes.
_INPUTS = {
    "Accumulation": "degradation searchers",
    "Box": "lower upper name",
    "CadFile": "data",
    "Coefficient": "pieces",
    "Cylinder": "start end radius name",
    "Ellipsoid": "center radii name",
    "Exponential": "mean",
    "FirstPassage": "targets",
    "Fixed": "value",
    "Gamma": "mean shape",
    "InfiniteTree": "z length",
    "InfiniteWedge": "angle",
    "Interval": "radii",
    "Network": "lengths log_areas",
    "Node": "id",
    "OnEdge": "edge distance",
    "OnSphere": "radius center weight",
    "Options": "tol order mesh_size",
    "Physics": "reactivities resetting",
    "Polygon": "vertices name",
    "Script": "build",
    "Sector": "angle radius",
    "Shell": "radii",
    "Solution": "starts",
    "Uniform": "name",
}


def is_our_object(value: Any) -> bool:
    return is_ours(type(value).__module__) and not isinstance(value, Portable)


def kind(value: Any) -> str:
    return type(value).__name__.lstrip("_")


def members(value: Any) -> dict[str, Any]:
    """All that tells it from another of its kind. An option that is unset is as good as absent."""
    if kind(value) in _RESULTS:
        state = {name: getattr(value, name) for name in _RESULTS[kind(value)]}
    else:
        match pickled_parts(value)[1:]:
            case [[_], dict(state), [], pairs] if not pairs:
                pass
            case other:
                state = {"state": other}
    ignored = set(_CACHES)
    if dataclasses.is_dataclass(value):
        ignored |= {each.name for each in dataclasses.fields(value) if not each.compare}
    return {
        name.lstrip("_"): each
        for name, each in state.items()
        if name not in ignored and each is not None
    }


def inputs(value: Any) -> Iterator[tuple[str, list[Any]]]:
    """What the user typed, by name, as flat lists of numbers, text and functions."""
    state = members(value)
    for name in sorted(state.keys() & _INPUTS.get(kind(value), "").split()):
        leaves = list(_leaves(state[name]))
        if not any(map(is_our_object, leaves)):
            # Which coefficient it is says more than "pieces".
            yield str(state.get("name")) if name == "pieces" else f"{kind(value)} {name}", leaves


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, Mapping):
        yield from _leaves(sorted(value.items(), key=lambda item: repr(item[0])))
    elif isinstance(value, np.ndarray | np.generic):
        yield from _leaves(value.ravel().tolist())
    elif isinstance(value, list | tuple):
        for each in value:
            yield from _leaves(each)
    elif isinstance(value, Real):
        # The last digits of a computed length may differ between versions.
        yield f"{float(value):.12g}"
    elif value is not None:
        yield value
