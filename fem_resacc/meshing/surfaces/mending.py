"""The steps from a surface with defects to closed bodies that do not cross."""

from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull

from ...util.arrays import Array, find_rows
from .bodies import find_bodies
from .chambers import find_chambers
from .defects import MOST_CROSSINGS, REMESH, crossings, find_defects, refusal
from .holes import capped, capped_bags
from .repairs import STRAYS, Repair
from .stitching import stitched, without_flaps, without_flat
from .topology import cone_volumes, groups
from .triangles import Triangles
from .untangling import untangled

# A triangle's height over its longest side, below which it is only rounding of printed digits.
SLIVER = 1e-5
# A cap may double a triangle beside its rim, which is then a flap, and so on.
_ROUNDS = 5
# The radius given to a neck that had no width, over the root of a triangle's area there.
_NECK = 0.4


def with_sheets(listed: Triangles) -> Triangles:
    """Note what hangs together on the file's own vertices, before welding may pinch it off."""
    topology = listed.topology
    # Where every triangle has vertices of its own, there is nothing to note.
    return replace(listed, sheets=tuple(groups(topology.sheets))) if len(topology.twins) else listed


def mended(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    """`surface` closed, divided into bodies and cut where it crosses; and what that took."""
    surface, repairs = _closed(surface)
    if not surface.sheets:
        surface = replace(surface, sheets=tuple(groups(surface.topology.sheets)))
    surface, cuts, fins = _cut_apart(surface)
    closed, caps = capped_bags(surface, fins)
    if caps:
        surface, more, fins = _cut_apart(closed)
        cuts += caps + more
    if fins.any() and not fins.all():
        places, area = surface.centres[fins], surface.areas[fins].sum()
        cuts.append(Repair(STRAYS, len(places), places, 0, -area))
        surface = surface.subset(~fins)
    return surface, repairs + cuts


def widened(surface: Triangles, joints: Array, rows: Array) -> tuple[Triangles, Repair]:
    """Open a way through each of `Islands.twig_joints`, by merging a thin rod into it."""
    outward = cone_volumes(surface.points[surface.corners] - joints[0, 0]).sum() > 0
    points, corners = [surface.points], [surface.corners]
    parents, volume, count = [np.arange(len(surface.corners))], 0.0, len(surface.points)
    random = np.random.default_rng(0)
    for ends, row in zip(joints, rows):
        # An octahedron at each end, turned at random so that no two rods share a plane.
        axes = np.linalg.qr(random.normal(size=(3, 3)))[0] * _NECK * np.sqrt(surface.areas[row])
        tips = (np.unique(ends, axis=0)[:, None] + np.vstack([axes, -axes])).reshape(-1, 3)
        faces = ConvexHull(tips - ends[0]).simplices
        cones = cone_volumes(tips[faces] - ends.mean(0))
        points.append(tips)
        corners.append(count + np.where((cones[:, None] > 0) == outward, faces, faces[:, ::-1]))
        parents.append(np.full(len(faces), row))
        volume, count = volume + np.abs(cones).sum(), count + len(tips)
    result = surface.rejoined(*map(np.concatenate, (points, corners, parents)))
    area = result.areas.sum() - surface.areas.sum()
    repair = Repair("necks of no width opened", len(joints), joints.mean(1), volume, area)
    return untangled(result, result.corners.min(1) >= len(surface.points)), repair


def _cut_apart(surface: Triangles) -> tuple[Triangles, list[Repair], Array]:
    """`surface` cut where it crosses, and its fins: triangles with one chamber on both sides."""
    surface = replace(surface, bodies=find_bodies(surface))
    places = crossings(surface)
    if len(places) > MOST_CROSSINGS:
        defects = {"or more self-intersections, where two triangles cross": places}
        raise refusal(defects, f"At most {MOST_CROSSINGS:,} are mended. {REMESH}")
    if not len(places) and surface.topology.degree.max() <= 2:
        return surface, [], surface.mask()
    surface, repairs = surface.facing_alike(), []
    result = untangled(surface)
    if len(places):
        repairs.append(Repair("pairs of crossing triangles cut apart", len(places), places))
    elif result is not surface:
        places = surface.centres[find_rows(surface.corners, result.corners) < 0]
        repairs.append(Repair("triangles cut to fit a common wall", len(places), places))
    return result, repairs, np.ptp(find_chambers(result.points, result.topology).sides, axis=1) == 0


def _closed(surface: Triangles) -> tuple[Triangles, list[Repair]]:
    repairs: list[Repair] = []
    for _ in range(_ROUNDS):
        surface, done = without_flat(surface, SLIVER)
        for step in stitched, without_flaps, capped:
            if surface.topology.degree.min() == 1:
                surface, more = step(surface.facing_alike())
                done += more
        if not done:
            break
        repairs += done
    if surface.topology.degree.min() == 1:
        raise refusal(find_defects(surface), f"These could not be mended. {REMESH}")
    return surface, repairs
