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
)


def damaged(seed, kinds):
    """A blob with these kinds of damage, and the volume that it had."""
    random = np.random.default_rng(seed)
    surface = blob(random)
    before = volume(*surface)
    for kind in kinds:
        surface = kind(random, *surface)
    return *surface, before
