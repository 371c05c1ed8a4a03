"""The digests of store format 1, which hashed the module paths and layouts of release 0.1.0.

What our objects mean is laid out as they were then. So a match proves as much as it did in that
release, and a mismatch proves a change only if all objects are of kinds that are sure to match.
"""

from functools import cache
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from ...meshing.csg.blueprint import Blueprint
from ...meshing.csg.bodies import Body, Cylinder, Ellipsoid, Polygon
from ...meshing.csg.expression import Expression
from ...util.meaning import Meaning
from . import reach
from .digest import Digests
from .fingerprint import Verdict
from .meaning import is_our_object, meaning_of
from .origins import PACKAGE, is_installed, is_ours, public_name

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
    "domains.scripted": "from_pygmsh",
    "domains.shapes": "_Combination",
    "domains.shell": "Interval Shell shell",
    "domains.solid": "_Patched",
    "domains.wedge": "InfiniteWedge Sector wedge",
    "errors": "AccuracyWarning InputError",
    "exact.cayley": "exact.cayley_tree",
    "exact.shells": "exact.shell",
    "exact.side_branches": "exact.side_branch",
    "exact.wedges": "exact.wedge",
    "export.writing": "export",
    "fem.coefficients": "Coefficient",
    "fem.problem": "Physics",
    "fields": "Field field",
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
_SURE = {
    *("Gamma", "Exponential", "Fixed", "Node", "OnEdge", "OnSphere", "Uniform", "Search"),
    *("Physics", "Coefficient", "Sector", "InfiniteWedge", "InfiniteTree", "Interval", "Mesh"),
    *("Shell", "_Combination", "_Box", "_Cylinder", "_Ellipsoid", "_Polygon"),
}
"""The kinds whose digests the tests hold to those of that release."""
_PUBLIC_MEMBERS = {
    *_MODULES["starts"].split(),
    "Gamma",
    "Exponential",
    "Mesh",
    "Physics",
    "Coefficient",
}
"""In all other kinds, the members' names began with an underscore, except in `Fixed`."""
_ADDED = {"repairs", "spans", "axis", "non_negative", "matrix_size"}
"""Members that there were not yet, and that changed nothing that could be stated then."""
_OPTIONS = {"absorption", "permeability", "reactivity_profiles"}
"""And those that change nothing while they are empty."""


def compare(stored: list[str], value: Any) -> Verdict:
    """How a value stands to the best of the stored digests."""
    walk = _Walk()
    if walk.of(value).hex() in stored:
        return "same"
    return "changed" if walk.kinds <= _SURE else "upgraded"


class _Released:
    """A stand-in with the class name and members that an object had."""

    def __init__(self, kind: str, **members: Any) -> None:
        self.kind, self.members = kind, members


class _Walk(Digests):
    def __init__(self) -> None:
        super().__init__()
        self.kinds: set[str] = set()
        """Those of our objects that were met, and our private functions and classes."""
        self._primitive = cache(_primitive)
        """A body that is used twice was one object."""

    def of(self, value: Any) -> bytes:
        is_current = is_our_object(value) and not isinstance(value, _Released)
        return super().of((is_current and self._shape(meaning_of(value))) or value)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, _Released):
            return self._object_parts(value.kind, {f"_{k}": v for k, v in value.members.items()})
        if is_our_object(value):
            return self._our_parts(meaning_of(value))
        if isinstance(value, type | FunctionType) and is_ours(value.__module__):
            name = public_name(value) or (value.__name__ if isinstance(value, type) else "")
            if name in _HOMES:
                kind = "class" if isinstance(value, type) else "function"
                return [kind, _HOMES[name], name.rpartition(".")[2]]
            self.kinds.add(value.__qualname__)
        return super()._parts(value)

    def _object_parts(self, kind: str, state: dict[str, Any]) -> list[Any]:
        self.kinds.add(kind)
        released_class = type(kind, (), {"__module__": PACKAGE})
        return [released_class, (released_class,), state, [], {}]

    def _our_parts(self, meaning: Meaning) -> list[Any]:
        kind, parts = meaning.kind, meaning.parts
        self.kinds.add(kind)
        if kind == "FirstPassage":
            return ["passage", parts["targets"], parts["single_start"], parts["source"]]
        if kind == "Solution":
            asked = tuple(meaning_of(parts["options"]).given.values())
            return ["solution", parts["domain"], parts["physics"], parts["starts"], asked]
        if kind == "Accumulation":
            known = [parts.pop(name) for name in ("passage", "degradation", "delay", "searchers")]
            # A rule that came later makes it another accumulation.
            return ["stock", *known, *parts.items()]
        if kind == "Network":
            del parts["origin"]
        state = {
            name if kind in _PUBLIC_MEMBERS or name in ("mean", "value") else f"_{name}": part
            for name, part in parts.items()
            if name not in _ADDED and (name not in _OPTIONS or part)
        }
        return self._object_parts(kind, state)

    def _shape(self, meaning: Meaning) -> _Released | None:
        """None for anything but a shape or a shell, with or without patches."""
        blueprint = meaning.rest.get("blueprint")
        if not isinstance(blueprint, Blueprint) or meaning.rest["edits"] or blueprint.enclosure:
            return None
        if not isinstance(blueprint.source, Expression):
            return None
        shape = self._combined(blueprint.source)
        if meaning.kind == "Shell":
            return _Released("Shell", radii=meaning.given["radii"], shape=shape)
        patches = {name: self._combined(patch) for name, patch in blueprint.patches}
        return _Released("_Patched", base=shape, patches=patches) if patches else shape

    def _combined(self, expression: Expression) -> _Released:
        stack: list[_Released] = []
        for term in expression.terms:
            if isinstance(term, str):
                right, left = stack.pop(), stack.pop()
                stack.append(_combination(left, term, right))
            else:
                stack.append(self._primitive(term))
        return stack.pop()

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


def _primitive(body: Body) -> _Released:
    leaf = _Released(f"_{type(body).__name__}", name=body.name, box=body.box)
    if isinstance(body, Ellipsoid):
        leaf.members |= {"center": body.center, "radii": body.radii}
    elif isinstance(body, Polygon):
        sides = np.roll(body.vertices, -1, axis=0) - body.vertices
        leaf.members |= {"vertices": body.vertices, "sides": sides}
    elif isinstance(body, Cylinder):
        # Its box was rounded in its own way.
        base, axis = body.start, body.end - body.start
        reach = body.radius * np.sqrt((1 - axis**2 / (axis @ axis)).clip(min=0))
        box = np.array([base + axis.clip(max=0) - reach, base + axis.clip(min=0) + reach])
        leaf.members |= {"base": base, "axis": axis, "radius": body.radius, "box": box}
    leaf.members["leaves"] = [leaf]
    return leaf


def _combination(left: _Released, operator: str, right: _Released) -> _Released:
    first, second = left.members, right.members
    lows, highs = np.stack([first["box"], second["box"]], axis=1)
    boxes = {"-": first["box"], "|": [lows.min(0), highs.max(0)], "&": [lows.max(0), highs.min(0)]}
    return _Released(
        "_Combination",
        first=first.get("first", left),
        steps=[*first.get("steps", ()), (operator, right)],
        leaves=list(dict.fromkeys(first["leaves"] + second["leaves"])),
        box=np.array(boxes[operator]),
    )
