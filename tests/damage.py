"""Closed surfaces, and seeded ways to damage them as segmentation and export do."""

import numpy as np
from scipy.spatial import ConvexHull


def sphere(count=200, radius=1.0, centre=(0, 0, 0)):
    """Points spread evenly on a sphere, and triangles that face outward."""
    z = 1 - (2 * np.arange(count) + 1) / count
    turn = np.pi * (3 - 5**0.5) * np.arange(count)
    points = np.column_stack([np.sqrt(1 - z**2) * f(turn) for f in (np.cos, np.sin)] + [z])
    faces = ConvexHull(points).simplices
    faces = np.where(np.linalg.det(points[faces])[:, None] > 0, faces, faces[:, ::-1])
    return radius * points + centre, faces


def blob(random, count=400):
    """A lumpy, stretched sphere."""
    points, faces = sphere(count)
    lumps = np.sin(points @ random.normal(0, 2, (3, 4)) + random.uniform(0, 6, 4)).sum(1)
    return points * (1 + 0.1 * lumps[:, None]) * random.uniform(0.6, 1.6, 3), faces


def together(*surfaces):
    starts = np.cumsum([0] + [len(points) for points, _ in surfaces])
    faces = [faces + start for (_, faces), start in zip(surfaces, starts)]
    return np.vstack([points for points, _ in surfaces]), np.vstack(faces)


def volume(points, faces):
    return np.linalg.det(points[faces] - points.mean(0)).sum() / 6


def area(points, faces):
    return (
        np.linalg.norm(np.cross(*np.diff(points[faces], axis=1).swapaxes(0, 1)), axis=1).sum() / 2
    )


def _edge(points, faces):
    return np.median(np.linalg.norm(points[faces[:, 0]] - points[faces[:, 1]], axis=1))


def _some(random, faces, count=4):
    return faces[random.choice(len(faces), count, replace=False)]


def crumple(random, points, faces):
    near = np.argsort(np.linalg.norm(points - random.choice(points), axis=1))[:12]
    points = points.copy()
    points[near] += random.normal(0, 0.6 * _edge(points, faces), (12, 3))
    return points, faces


def round_off(random, points, faces):
    step = 0.8 * _edge(points, faces)
    near = np.argsort(np.linalg.norm(points - random.choice(points), axis=1))[:60]
    points = points.copy()
    points[near] = np.round(points[near] / step) * step
    return points, faces


def double_vertices(random, points, faces):
    points = points.copy()
    first, second, _ = _some(random, faces).T
    points[first] = points[second]
    return points, faces


def flatten_triangles(random, points, faces):
    points = points.copy()
    for a, b, c in _some(random, faces):
        points[a] = 0.3 * points[b] + 0.7 * points[c]
    return points, faces


def punch_holes(random, points, faces):
    near = np.argsort(np.linalg.norm(points[faces].mean(1) - random.choice(points), axis=1))[:24]
    return points, np.delete(faces, near[random.random(24) < 0.6], axis=0)


def add_fins(random, points, faces):
    edges = _some(random, faces)[:, :2]
    tips = points[edges].mean(1) + random.normal(0, _edge(points, faces), (4, 3))
    fins = np.column_stack([edges, len(points) + np.arange(4)])
    return np.vstack([points, tips]), np.vstack([faces, fins])


def repeat_and_flip(random, points, faces):
    faces = np.vstack([faces, _some(random, faces)])
    return points, np.where(random.random((len(faces), 1)) < 0.05, faces[:, ::-1], faces)


def add_crumbs(random, points, faces):
    size = _edge(points, faces)
    crumb = sphere(6, 0.3 * size, random.choice(points) + random.normal(0, 0.1 * size, 3))
    return together((points, faces), crumb, sphere(6, 0.1 * size, points.max(0) + size))


def crack(random, points, faces):
    loose = random.choice(len(faces), 10, replace=False)
    copies = points[faces[loose].ravel()] + random.normal(0, 1e-3 * _edge(points, faces), (30, 3))
    faces = faces.copy()
    faces[loose] = len(points) + np.arange(30).reshape(-1, 3)
    return np.vstack([points, copies]), faces


def _patch(random, points, faces, count):
    """The triangles that have all corners among the `count` vertices nearest to a random one."""
    near = np.argsort(np.linalg.norm(points - points[random.choice(faces[:, 0])], axis=1))[:count]
    return np.isin(faces, near).all(1)


def _free_sides(faces):
    sides = faces[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    _, edge, counts = np.unique(np.sort(sides), axis=0, return_inverse=True, return_counts=True)
    return sides[counts[edge.ravel()] == 1]


def collar_a_hole(random, points, faces):
    """A hole with a closed ring on its rim, so that three triangles meet at each of its edges."""
    gone = (faces == random.choice(faces[:, 0])).any(1)
    rim, centre = _free_sides(faces[gone]), points[faces[gone]].mean((0, 1))
    normal = np.cross(*(points[rim] - centre).swapaxes(0, 1)).sum(0)
    lift = 0.3 * _edge(points, faces) * normal / np.linalg.norm(normal)
    count = len(points)
    rings = [rim, rim + count, rim + 2 * count]
    ring = [
        np.column_stack(corners)
        for a, b in zip(rings, rings[1:] + rings[:1])
        for corners in ((a[:, 0], a[:, 1], b[:, 1]), (a[:, 0], b[:, 1], b[:, 0]))
    ]
    shifted = [centre + scale * (points - centre) + lift for scale in (1.2, 0.8)]
    points, faces = np.vstack([points, *shifted]), np.vstack([faces[~gone], *ring])
    used, faces = np.unique(faces, return_inverse=True)
    return points[used], faces


def _sheet(random, corner, side, size):
    """A rough rectangle of 18 triangles that begins with the edge `side` from `corner`."""
    across = np.cross(side, random.normal(size=3))
    i, j = np.divmod(np.arange(16), 4)
    points = (
        corner + np.outer(j / 3, side) + np.outer(i / 3, size * across / np.linalg.norm(across))
    )
    points[4:] += random.normal(0, 0.01 * size, (12, 3))
    first = np.flatnonzero((i < 3) & (j < 3))
    return points, (first[:, None] + [0, 1, 5, 0, 5, 4]).reshape(-1, 3)


def add_sheet(random, points, faces):
    """A loose scrap of up to a tenth of the area: inside, outside or through the surface."""
    size = random.uniform(0.1, 0.3) * area(points, faces) ** 0.5
    side = random.normal(size=3)
    corner = points.mean(0) + random.normal(0, size / 2, 3)
    return together(
        (points, faces), _sheet(random, corner, size * side / np.linalg.norm(side), size)
    )


def add_flap(random, points, faces):
    """A scrap of up to a tenth of the area, which hangs from one edge."""
    a, b, _ = random.choice(faces)
    size = random.uniform(0.1, 0.3) * area(points, faces) ** 0.5
    side = points[b] - points[a]
    sheet, more = _sheet(random, points[a], size * side / np.linalg.norm(side), size)
    sheet[1] = points[b]
    return together((points, faces), (sheet, more))


def repeat_a_patch(random, points, faces):
    """A second copy of a patch, a little off, as where the tiles of a large volume overlap."""
    used, copy = np.unique(faces[_patch(random, points, faces, 30)], return_inverse=True)
    shift = random.normal(0, 0.05 * _edge(points, faces), 3)
    return together((points, faces), (points[used] + shift, copy))


def snap_to_voxels(random, points, faces):
    step = 0.5 * _edge(points, faces)
    return np.round(points / step) * step, faces


KINDS = (
    crumple,
    round_off,
    double_vertices,
    flatten_triangles,
    punch_holes,
    add_fins,
    repeat_and_flip,
    add_crumbs,
    crack,
    collar_a_hole,
    add_sheet,
    add_flap,
    repeat_a_patch,
    snap_to_voxels,
)


def damaged(seed, kinds):
    """A blob with these kinds of damage, and the volume that it had."""
    random = np.random.default_rng(seed)
    surface = blob(random)
    before = volume(*surface)
    for kind in kinds:
        surface = kind(random, *surface)
    return *surface, before
