"""The arcs that bound a shape and its regions, with their names."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from ..csg.blueprint import Blueprint, ceded
from ..csg.bodies import Body
from ..csg.expression import EMPTY, VOID, Expression
from ..csg.profiles import right_half
from ..csg.refusals import too_small
from .arrangement import Arcs, arrangement
from .curves import ROUNDING, xy

SMALLEST = 1e-10
"""Of a feature, relative to the shape. Its cells are then still known to five digits."""


@dataclass(frozen=True)
class Outline:
    arcs: Arcs
    origin: complex
    sides: Array
    """The number of the region on the left and right of each arc, or `VOID`."""
    regions: list[str]
    """A name comes several times if dividers part its region."""
    boundaries: dict[str, list[int]]
    """The numbers of arcs."""


# A shape is asked for its names, and then for its mesh.
@lru_cache(maxsize=2)
def outline_of(blueprint: Blueprint, halved: bool) -> Outline:
    """The outline of a blueprint in the plane, or if `halved` of its part with x ≥ 0."""
    shape, enclosure = blueprint.source, blueprint.enclosure
    assert isinstance(shape, Expression)
    box = enclosure.box if enclosure else shape.box
    origin = complex(*box.mean(0))
    gap = Expression.of(enclosure) if enclosure else shape
    if halved:
        half = Expression.of(right_half(box))
        shape, gap = shape.combined("&", half), gap.combined("&", half)
    materials = list(dict.fromkeys([*shape.bodies, *gap.bodies, *blueprint.dividing_bodies]))
    cutters = [body for patch in blueprint.patches for body in patch.shape.bodies]
    bodies = list(dict.fromkeys(materials + cutters))
    smallest = max(SMALLEST * np.ptp(box, axis=0).max(), 10 * ROUNDING * abs(box).max())
    _refuse_small(bodies, len(materials), smallest)
    arcs, sides_held = arrangement(bodies, len(materials), origin, box)
    held = dict(zip(bodies, sides_held))

    def owners(expression: Expression) -> Array:
        sides = [held[body] for body in expression.bodies]
        return expression.owners(sides, 2 * len(arcs)).reshape(-1, 2)

    owner = owners(shape)
    if (owner == VOID).all():
        raise InputError(EMPTY)
    outer = (owner == VOID).sum(1) == 1
    on_axis = (arcs.points[arcs.ends].real == 0).all(1) & ~arcs.curves.bent[arcs.curve] & halved
    outer &= ~on_axis
    patches = [
        (name, np.flatnonzero(outer & (owners(patch) != VOID).any(1)).tolist())
        for name, patch in blueprint.patches
    ]
    boundaries = ceded(_named(shape, sides_held, owner, outer), patches)
    numbers = {name: k for k, name in enumerate(dict.fromkeys(map(blueprint.region_of, materials)))}
    sides = np.array([*(numbers[blueprint.region_of(body)] for body in shape.bodies), VOID])[owner]
    outline = Outline(arcs, origin, sides, list(numbers), boundaries)
    if enclosure:
        outline = _turned_outward(outline, owners(gap), blueprint)
    for divider in blueprint.dividers:
        outline = _divided(outline, owners(divider) != VOID)
    outline = _simplified(outline)
    for point in outline.arcs.middles[outline.arcs.lengths < smallest][:1]:
        raise too_small("A piece of the boundary", xy(point + origin), smallest)
    return outline


def _refuse_small(bodies: list[Body], materials: int, smallest: float) -> None:
    for number, body in enumerate(bodies):
        # A patch may be thin, so as to pick one side.
        width = body.thickness if number < materials else (body.box[1] - body.box[0]).max()
        if width < smallest:
            raise too_small(f"The shape {body.name!r}", body.box.mean(0), smallest)


def _named(
    shape: Expression, held: list[Array], owner: Array, outer: Array
) -> dict[str, list[int]]:
    """The outer arcs by name."""
    bounding: dict[int, list[int]] = {arc: [] for arc in np.flatnonzero(outer).tolist()}
    for number in range(len(shape.bodies)):
        sides = set(held[number].tolist())
        for side in sides:
            if side ^ 1 not in sides and side // 2 in bounding:
                bounding[side // 2].append(number)
    names: dict[str, list[int]] = {body.name: [] for body in shape.bodies}
    inside = owner.max(1).tolist()
    for arc, bodies in bounding.items():
        names[shape.face_name(inside[arc], bodies)].append(arc)
    return names


def _turned_outward(outline: Outline, enclosed: Array, blueprint: Blueprint) -> Outline:
    """The outline of the space between the shape and its enclosure."""
    assert blueprint.enclosure
    name, sides = blueprint.enclosure.name, outline.sides
    kept = np.isin(sides, [outline.regions.index(region) for region in blueprint.kept])
    boundaries = {key: list(arcs) for key, arcs in outline.boundaries.items()}
    for arc in np.flatnonzero((kept.sum(1) == 1) & (sides != VOID).all(1)):
        boundaries.setdefault(outline.regions[sides[arc][~kept[arc]][0]], []).append(int(arc))
    boundaries[name] = np.flatnonzero(enclosed[:, 0] != enclosed[:, 1]).tolist()
    gap = (sides == VOID) & (enclosed != VOID)
    sides = np.where(gap, outline.regions.index(name), np.where(kept, sides, VOID))
    return replace(outline, sides=sides, boundaries=boundaries)


def _divided(outline: Outline, within: Array) -> Outline:
    """With other numbers for the regions on the sides `within` a divider."""
    moved, sides = within & (outline.sides != VOID), outline.sides.copy()
    parted, numbers = np.unique(sides[moved], return_inverse=True)
    sides[moved] = len(outline.regions) + numbers
    regions = [*outline.regions, *(outline.regions[k] for k in parted)]
    return replace(outline, sides=sides, regions=regions)


def _simplified(outline: Outline) -> Outline:
    """Without the arcs that part nothing, and with those joined that only they had parted."""
    kept = np.flatnonzero(outline.sides[:, 0] != outline.sides[:, 1])
    arcs, sides = outline.arcs.subset(kept), outline.sides[kept]
    names: list[tuple[str, ...]] = [()] * len(outline.arcs)
    for name, members in outline.boundaries.items():
        for arc in members:
            names[arc] += (name,)
    names = [names[arc] for arc in kept]
    joint = arcs.ends[1:, 0]
    continues = (
        (arcs.curve[1:] == arcs.curve[:-1])
        & (arcs.parameters[1:, 0] == arcs.parameters[:-1, 1])
        & (np.bincount(arcs.ends.ravel())[joint] == 2)
        & np.array([a == b for a, b in zip(names, names[1:])], dtype=bool)
    )
    first, last = np.flatnonzero(np.r_[True, ~continues]), np.flatnonzero(np.r_[~continues, True])
    used, ends = np.unique([arcs.ends[first, 0], arcs.ends[last, 1]], return_inverse=True)
    parameters = np.column_stack([arcs.parameters[first, 0], arcs.parameters[last, 1]])
    arcs = Arcs(
        arcs.curves, arcs.points[used], arcs.curve[first], parameters, ends.reshape(2, -1).T
    )
    boundaries: dict[str, list[int]] = {name: [] for name in outline.boundaries}
    for number, arc in enumerate(first.tolist()):
        for name in names[arc]:
            boundaries[name].append(number)
    return replace(outline, arcs=arcs, sides=sides[first], boundaries=boundaries)
