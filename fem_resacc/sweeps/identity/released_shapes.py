"""Shapes laid out as release 0.1.0 held them, for the digests of store format 1."""

from functools import cache
from typing import Any

import numpy as np

from . import meaning
from .origins import PACKAGE


class ReleasedShapes:
    """Makes stand-ins with the class names and members of that release."""

    def __init__(self) -> None:
        # A body that is used twice was one leaf.
        self._leaves: dict[Any, Any] = {}

    def stand_in(self, solid: Any) -> Any:
        """None for anything but a shape or a shell, with or without patches."""
        blueprint: Any = getattr(solid, "_blueprint", None)
        if meaning.kind(getattr(blueprint, "source", None)) != "Expression":
            return None
        if solid._edits or blueprint.enclosure is not None:
            return None
        shape = self._combined(blueprint.source)
        if shape and meaning.kind(solid) == "Shell":
            return _made("Shell", radii=solid._radii, shape=shape)
        patches = {name: self._combined(patch) for name, patch in blueprint.patches}
        return _made("_Patched", base=shape, patches=patches) if shape and patches else shape

    def _combined(self, expression: Any) -> Any:
        stack: list[Any] = []
        for term in expression.terms:
            if isinstance(term, str):
                right, left = stack.pop(), stack.pop()
                stack.append(_combination(left, term, right))
            elif leaf := self._leaves.setdefault(term, _primitive(term)):
                stack.append(leaf)
            else:
                return None
        return stack.pop()


def _primitive(body: Any) -> Any:
    members: dict[str, Any] = {}
    match kind := meaning.kind(body):
        case "Ellipsoid":
            members = {"center": body.center, "radii": body.radii}
            box = [body.center - body.radii, body.center + body.radii]
        case "Box":
            box = [body.lower, body.upper]
        case "Cylinder":
            base, axis = body.start, body.end - body.start
            members = {"base": base, "axis": axis, "radius": body.radius}
            reach = body.radius * np.sqrt((1 - axis**2 / (axis @ axis)).clip(min=0))
            box = [base + axis.clip(max=0) - reach, base + axis.clip(min=0) + reach]
        case "Polygon":
            corners = body.vertices
            members = {"vertices": corners, "sides": np.roll(corners, -1, axis=0) - corners}
            box = [corners.min(0), corners.max(0)]
        case _:
            return None
    leaf = _made(f"_{kind}", name=body.name, box=np.array(box), **members)
    leaf._leaves = [leaf]
    return leaf


def _combination(left: Any, operator: str, right: Any) -> Any:
    lows, highs = np.stack([left._box, right._box], axis=1)
    boxes = {"-": left._box, "|": [lows.min(0), highs.max(0)], "&": [lows.max(0), highs.min(0)]}
    return _made(
        "_Combination",
        first=getattr(left, "_first", left),
        steps=[*getattr(left, "_steps", ()), (operator, right)],
        leaves=list(dict.fromkeys(left._leaves + right._leaves)),
        box=np.array(boxes[operator]),
    )


def _made(kind: str, **members: Any) -> Any:
    made = _class(kind)()
    vars(made).update({f"_{name}": each for name, each in members.items()})
    return made


@cache
def _class(name: str) -> type:
    return type(name, (), {"__module__": PACKAGE})
