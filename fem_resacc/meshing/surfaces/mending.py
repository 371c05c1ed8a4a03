"""The steps from a surface with defects to closed bodies that do not cross."""

from dataclasses import replace

import numpy as np

from ..cells.joining import components
from .bodies import find_bodies
from .defects import MOST_CROSSINGS, crossings, find_defects, refusal
from .holes import capped
from .repairs import Repair
from .stitching import stitched, without_flaps, without_flat
from .topology import Topology, groups
from .triangles import Triangles
from .untangling import untangled

REMESH = "Remesh it, for example in MeshLab or Blender, or read the segmentation itself."
# A triangle's height over its longest side, below which it is only rounding of printed digits.
_SLIVER = 1e-5
# A cap may double a triangle beside its rim, which is then a flap, and so on.
_ROUNDS = 5


def with_sheets(listed: Triangles) -> Triangles:
    """Note what hangs together on the file's own vertices, before welding may pinch it off."""
    twins = Topology(listed.corners).twins // 3
    stretches = components(len(listed.corners), *twins.T)
    # Where every triangle has vertices of its own, there is nothing to note.
    return replace(listed, sheets=tuple(groups(stretches))) if len(twins) else listed


def mended(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    """`surface` closed, divided into bodies and cut where it crosses; and what that took."""
    surface, repairs = _closed(surface)
    if not surface.sheets:
        surface = replace(surface, sheets=tuple(groups(surface.topology.sheets)))
    surface = replace(surface, bodies=find_bodies(surface))
    places = crossings(surface)
    if len(places) > MOST_CROSSINGS:
        found = {"or more self-intersections, where two triangles cross": places}
        raise refusal(found, f"At most {MOST_CROSSINGS:,} are mended. {REMESH}")
    if len(places) or surface.topology.degree.max() > 2:
        result = untangled(_facing_alike(surface))
        if len(places):
            repairs.append(Repair("pairs of crossing triangles cut apart", len(places), places))
        surface = result
    return surface, repairs


def _closed(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    repairs: list[Repair] = []
    for _ in range(_ROUNDS):
        surface, done = without_flat(surface, _SLIVER)
        for step in stitched, without_flaps, capped:
            if surface.topology.degree.min() == 1:
                surface, more = step(_facing_alike(surface))
                done += more
        if not done:
            break
        repairs += done
    if surface.topology.degree.min() == 1:
        raise refusal(find_defects(surface), f"These could not be mended. {REMESH}")
    return surface, repairs


def _facing_alike(surface: Triangles) -> Triangles:
    turned = surface.topology.reversed_minority()
    if not turned.any():
        return surface
    corners = np.where(turned[:, None], surface.corners[:, ::-1], surface.corners)
    return replace(surface, corners=corners)
