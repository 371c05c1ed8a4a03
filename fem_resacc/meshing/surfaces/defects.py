"""Finding what is wrong with a surface."""

from typing import TypeAlias

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place
from .intersections import crossing_pairs
from .triangles import Triangles

Defects: TypeAlias = dict[str, Array]
"""The places of each kind."""
JUNCTIONS = "non-manifold edges, with more than two triangles"
REMESH = "Remesh it, for example in MeshLab or Blender, or read the segmentation itself."
# More than this is no blemish but a broken surface, and would take minutes to cut.
MOST_CROSSINGS = 20_000
# A triangle's height over its longest side, at which its area is only rounding.
_FLAT = 1e-12


def flat(surface: Triangles, height: float = _FLAT) -> Array:
    """Whether each triangle is no higher than `height` times its longest side."""
    corners = surface.points[surface.corners]
    return 2 * surface.areas <= height * ((corners - np.roll(corners, 1, 1)) ** 2).sum(-1).max(1)


def crossings(surface: Triangles) -> Array:
    """A place for each pair of triangles that cross, up to a little past `MOST_CROSSINGS`."""
    pairs = crossing_pairs(surface.points, surface.corners, MOST_CROSSINGS)
    smaller = np.take_along_axis(pairs, surface.areas[pairs].argmin(1)[:, None], axis=1)[:, 0]
    return surface.centres[smaller]


def find_defects(surface: Triangles) -> Defects:
    """The places of each kind of defect that the surface has."""
    topology = surface.topology
    middles = surface.points[topology.edges].mean(1)
    defects = {
        "open edges": middles[topology.degree == 1],
        JUNCTIONS: middles[topology.degree > 2],
        "degenerate triangles, of zero area": surface.centres[flat(surface)],
    }
    if not any(map(len, defects.values())):
        defects["non-manifold vertices, where sheets touch"] = surface.points[topology.pinches]
        places = crossings(surface)
        more = "or more " if len(places) > MOST_CROSSINGS else ""
        defects[more + "self-intersections, where two triangles cross"] = places
    return {defect: places for defect, places in defects.items() if len(places)}


def refusal(defects: Defects, cure: str) -> InputError:
    verdict = "is not closed" if "open edges" in defects else "cannot be filled as it is"
    listed = "; ".join(
        f"{len(places)} {defect} (near {', '.join(map(place, places[:2]))})"
        for defect, places in defects.items()
    )
    return InputError(f"The surface {verdict}: it has {listed}. {cure}")
