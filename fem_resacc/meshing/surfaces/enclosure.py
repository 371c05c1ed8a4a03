"""From the triangles in a file to the domain that they enclose."""

from dataclasses import dataclass, replace

import numpy as np

from ...mesh.membranes import parted
from ...mesh.mesh import Mesh
from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.curving import bent_edges
from ..cells.diagonals import split_at
from ..cells.raw import RawMesh
from ..cells.validity import folded, refuse_at
from .bodies import find_bodies
from .compartments import Compartments, find_compartments
from .defects import JUNCTIONS, Defects, find_defects, flat, refusal
from .evening import evened
from .filling import fill
from .limits import check_limits, unrecorded
from .mending import SLIVER, mended, widened, with_sheets
from .naming import names
from .repairs import Repair, merged, warn_of_repairs
from .topology import Adjacency
from .triangles import Triangles, listed, welded

_LET_MEND = "Leave out repair=False to have it mended."


@dataclass(frozen=True, eq=False)
class Enclosure:
    """Closed triangles that do not cross, with the names of what they bound."""

    surface: Triangles
    """Its labels are the boundaries."""
    sides: Array
    """The region behind and the one in front of each triangle, or -1."""
    regions: dict[str, int]
    volume: float
    repairs: tuple[Repair, ...]

    def mesh(self) -> Mesh:
        surface = self.surface
        outer = Adjacency(surface.corners[np.any(self.sides < 0, axis=1)])
        if not len(outer.pinches):
            mesh = fill(surface.points, surface.corners, self.sides, self.regions, surface.labels)
            return mesh if surface.bends is None else _curved(mesh, surface.corners, *surface.bends)
        # A pinched edge needs a vertex of its own, so that it can be parted.
        edges = outer.edges[outer.degree > 2]
        points = np.vstack([surface.points, surface.points[edges].mean(1)])
        middles = np.arange(len(surface.points), len(points))
        corners, parents = split_at(surface.corners, edges, middles)
        boundaries = surface.edited(points, corners, np.arange(len(corners)), parents).labels
        return parted(fill(points, corners, self.sides[parents], self.regions, boundaries))


def enclosed(
    raw: RawMesh, interiors: bool = False, repair: bool = True
) -> tuple[Mesh, tuple[Repair, ...]]:
    """A mesh of what the surface encloses, and what was mended for that, with a warning."""
    result = enclosure(raw, interiors, repair)
    try:
        mesh = result.mesh()
    except InputError:
        slivers = flat(result.surface, SLIVER)
        if result.repairs or not slivers.any():
            raise
        # Triangles that are nearly flat count as defects only once they have stopped the mesher.
        defects = {"nearly degenerate triangles": result.surface.centres[slivers]}
        result = enclosure(raw, interiors, repair, defects)
        mesh = result.mesh()
    warn_of_repairs(result.repairs, "surface", result.volume, result.surface.areas.sum())
    return mesh, result.repairs


def enclosure(
    raw: RawMesh, interiors: bool = False, repair: bool = True, known: Defects | None = None
) -> Enclosure:
    """The space inside the outer surfaces and, unless `interiors`, outside the next."""
    given = with_sheets(listed(raw))
    original = welded(given)
    defects = known or find_defects(original)
    if defects and original.bends is not None:
        raise refusal(defects, "Curved triangles are not mended; save it at first order.")
    # Where cells share a wall, more than two triangles meet, and nothing need be wrong.
    if not repair and defects.keys() - {JUNCTIONS}:
        raise refusal(defects, _LET_MEND)
    surface, compartments, repairs = _divided(original, interiors, bool(defects))
    volume = float(compartments.volumes[compartments.filled].sum())
    region_names, boundaries = names(surface, compartments)
    regions = {region_names[i]: i for i in np.flatnonzero(compartments.filled).tolist()}
    keep, sides = compartments.bounding, compartments.sides
    sides = np.where(np.r_[compartments.filled, False][sides], sides, -1)[keep]
    named = Triangles(surface.points, surface.corners, boundaries, bends=surface.bends).subset(keep)
    if defects or repairs:
        repairs += unrecorded(original, named, sides, volume, repairs)
        check_limits(repairs, volume, original.areas.sum())
    if defects and repairs and repair:
        named, sides, evening = evened(named, sides, len(given.points))
        repairs += evening
    if defects:
        repairs += _pinches(named, sides) + _lost_names(given, surface, keep)
    if repairs and not repair:
        crumbs = {"crumbs, tiny pieces apart from the rest": repairs[0].places}
        raise refusal(defects or crumbs, _LET_MEND)
    return Enclosure(named, sides, regions, volume, merged(repairs))


def _divided(
    surface: Triangles, interiors: bool, damaged: bool
) -> tuple[Triangles, Compartments, list[Repair]]:
    """The surface, mended if it is `damaged`, and the compartments that it makes."""
    if not damaged:
        surface = replace(surface, bodies=find_bodies(surface))
        compartments = find_compartments(surface, interiors, damaged)
        return surface, compartments, compartments.repairs
    surface, repairs = mended(surface)
    compartments = find_compartments(surface, interiors, damaged)
    joints, rows = compartments.islands.twig_joints()
    if len(joints):
        surface, widening = widened(surface, joints, rows)
        repairs.append(widening)
        compartments = find_compartments(surface, interiors, damaged)
    compartments.islands.check_necks()
    return surface, compartments, repairs + compartments.repairs


def _pinches(surface: Triangles, sides: Array) -> list[Repair]:
    places = surface.points[Adjacency(surface.corners[(sides < 0).any(1)]).pinches]
    what = "pinched vertices parted"
    return [Repair(what, len(places), places)] if len(places) else []


def _lost_names(given: Triangles, surface: Triangles, keep: Array) -> list[Repair]:
    return [
        Repair(f"triangles of {name!r} dropped, which were all", len(rows), given.centres[rows])
        for name, rows in given.labels.items()
        if name not in surface.labels or not keep[surface.labels[name]].any()
    ]


def _curved(mesh: Mesh, corners: Array, edges: Array, middles: Array) -> Mesh:
    used = np.unique(corners)
    kept = np.isin(edges, used).all(1)
    result = bent_edges(mesh, np.searchsorted(used, edges[kept]), middles[kept] - mesh.origin)
    refuse_at(
        mesh.corners[folded(result)].mean(1) + mesh.origin,
        "Following its curved triangles inverts tetrahedra",
        "Refine the surface, save it at first order, or mesh its volume too.",
    )
    return result
