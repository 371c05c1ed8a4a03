"""The digests of store format 1, which hashed the module paths and layouts of release 0.1.0.

Our objects are dressed as they were then, as far as that is possible. So a match proves as much as
it did in that release, and a mismatch proves a change only if it involves no object whose
layout may have changed.
"""

from functools import cache
from types import FunctionType, ModuleType
from typing import Any

from ...domains.domain import Domain
from . import meaning, reach
from .digest import Digests, pickled_parts
from .fingerprint import Verdict
from .origins import PACKAGE, is_installed, is_ours, public_name
from .released_shapes import ReleasedShapes
from .specimens import SPECIMENS

_MODULES = {
    "convergence": "Convergence convergence",
    "domains.cayley": "InfiniteTree cayley_tree",
    "domains.domain": "Domain MeshDomain",
    "domains.files.reading": "read",
    "domains.graphs": "from_networkx side_branch",
    "domains.mesh": "Mesh",
    "domains.network": "Network",
    "domains.primitives": "_Box _Cylinder _Ellipsoid _Polygon "
    "ball box cylinder disk ellipse ellipsoid polygon",
    "domains.scripted": "_Scripted from_pygmsh",
    "domains.shapes": "_Combination",
    "domains.shell": "Interval Shell shell",
    "domains.solid": "_Cad _Named _Patched",
    "domains.wedge": "InfiniteWedge Sector wedge",
    "errors": "AccuracyWarning InputError",
    "exact.cayley": "_CayleyTree exact.cayley_tree",
    "exact.shells": "_Shell exact.shell",
    "exact.side_branches": "_SideBranch exact.side_branch",
    "exact.wedges": "_Wedge exact.wedge",
    "export.writing": "export",
    "fem.coefficients": "Coefficient",
    "fem.problem": "Physics",
    "fields": "Field field",
    "goal": "ExactSource",
    "passage": "FirstPassage",
    "plot.curves": "plot.density plot.distribution plot.fano plot.mean plot.survival",
    "plot.domains": "plot.domain",
    "plot.maps": "plot.field",
    "renewal.accumulation": "Accumulation accumulate",
    "renewal.delays": "Exponential Fixed Gamma",
    "search": "Search",
    "simulation.simulate": "simulate",
    "starts": "Node OnEdge OnSphere Uniform",
    "sweeps.sweep": "sweep",
}
_HOMES = {name: f"{PACKAGE}.{home}" for home, names in _MODULES.items() for name in names.split()}
_DOMAIN_MEMBERS = (
    "_angle _axis _base _box _center _cutters _data _edit _ends _first _given _groups _ids _keys "
    "_leaves _length _lengths _log_areas _name _patches _positions _radii _radius _regions _script "
    "_shape _sides _steps _suffix _vertices _where _z"
)
_MESH_MEMBERS = (
    "boundaries cells curved deviation distortion intervals log_area nodes order origin patches "
    "points regions"
)
# These say what a coefficient may be, not what it is.
_NEW_MEMBERS = {"non_negative", "matrix_size"}


def compare(stored: list[str], value: Any) -> Verdict:
    """How a value stands to the best of the stored digests."""
    walk = _Walk()
    if walk.of(value).hex() in stored:
        return "same"
    return "upgraded" if walk.kinds and walk.kinds - _reproduced_kinds() else "changed"


@cache
def _reproduced_kinds() -> set[str]:
    kinds: set[str] = set()
    for digest, make in SPECIMENS.items():
        if (walk := _Walk()).of(make()).hex().startswith(digest):
            kinds |= walk.kinds
    return kinds


class _Walk(Digests):
    def __init__(self) -> None:
        super().__init__()
        self._shapes = ReleasedShapes()
        self.kinds: set[str] = set()
        """Those of our objects that were met, and our private functions and classes."""

    def of(self, value: Any) -> bytes:
        stand_in = self._shapes.stand_in(value) if isinstance(value, Domain) else None
        return super().of(stand_in or value)

    def _parts(self, value: Any) -> list[Any]:
        if meaning.is_our_object(value):
            self.kinds.add(meaning.kind(value))
            return _result_parts(value) or _layout(value)
        if isinstance(value, type | FunctionType) and is_ours(value.__module__):
            name = public_name(value) or (value.__name__ if isinstance(value, type) else "")
            if name in _HOMES:
                kind = "class" if isinstance(value, type) else "function"
                return [kind, _HOMES[name], name.rpartition(".")[2]]
            self.kinds.add(value.__qualname__)
        return super()._parts(value)

    def _function_parts(self, function: FunctionType) -> list[Any]:
        code, home = function.__code__, function.__globals__.get("__name__", "")
        if (installed := is_installed(home)) and "<locals>" not in code.co_qualname:
            return ["function", home, code.co_qualname]
        reached, defaults = (
            reach.closure(function),
            (function.__defaults__, function.__kwdefaults__),
        )
        if installed:
            return ["function", home, code.co_qualname, defaults, reached]
        steps = list(reach.instructions(code))
        for step in steps:
            if step.opname in reach.GLOBAL_LOADS and step.argval in function.__globals__:
                reached[step.argval] = function.__globals__[step.argval]
        attributes = {step.argval for step in steps if step.opname in reach.ATTRIBUTE_LOADS}
        modules = [each for each in reached.values() if isinstance(each, ModuleType)]
        for module in modules:
            for name in () if is_installed(module.__name__) else attributes & vars(module).keys():
                reached[f"{module.__name__}.{name}"] = member = vars(module)[name]
                if isinstance(member, ModuleType) and member not in modules:
                    modules.append(member)
        return ["function", code, defaults, reached]


def _result_parts(value: Any) -> list[Any] | None:
    match meaning.kind(value):
        case "Accumulation":
            return ["stock", value._passage, value._degradation, value._delay, value._searchers]
        case "FirstPassage":
            return ["passage", value.targets, value._single_start, value._source]
        case "Solution":
            asked = value.options.tol, value.options.order, value.options.mesh_size
            return ["solution", value.domain, value.physics, value.starts, asked]
    return None


def _layout(value: Any) -> list[Any]:
    """Without the members that have been added since."""
    parts = pickled_parts(value)
    if len(parts) > 2 and isinstance(state := parts[2], dict):
        if isinstance(value, Domain):
            parts[2] = {name: state[name] for name in state.keys() & _DOMAIN_MEMBERS.split()}
        elif meaning.kind(value) == "Mesh":
            parts[2] = {name: state[name] for name in state.keys() & _MESH_MEMBERS.split()}
        elif meaning.kind(value) == "Physics":
            parts[2] = {name: each for name, each in state.items() if not _unset(each)}
        else:
            parts[2] = {name: each for name, each in state.items() if name not in _NEW_MEMBERS}
    return parts


def _unset(option: Any) -> bool:
    return option is None or (isinstance(option, dict) and not option)
