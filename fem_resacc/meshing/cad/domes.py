"""Domes of cells over small round windows of a sphere, in oblate spheroidal coordinates.

Above an absorbing disc of radius a, the solution is constant on the spheroids with the half-axes
a cosh μ and a sinh μ, and it is smooth in μ even at the rim. Cells in which μ is linear therefore
need neither layers nor a high order. As with a collar, the window is meshed enlarged: the mesher
sees a dome in its place, which these cells then fill.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from ...mesh import curving, simplex
from ...mesh.curving import Carriers, Projection
from ...mesh.mesh import Mesh
from ...util.arrays import Array, find_rows
from ..csg.refusals import Setback, touching
from .globes import gaps
from .model import Globe, GlobeWindow
from .projections import onto_circle

_ROOM_SHARE = 0.33
"""A dome takes this share of the gap to the nearest rim or surface, which may have one too."""
_LEAST_RATIO = 1.3
"""Of a dome's radius to the window's. A smaller one is too flat for the cells above it."""
_WIDEST = 0.2
"""A dome's radius over the sphere's. Under a wider one the sphere is far from flat."""
_LAYER = 1.9
"""The most that μ grows within a layer. A thicker one is interpolated too roughly at the rim."""
_EVENING = 0.387
"""With this, the nodes of a cubic along a chord of 90° go to the same shares of its arc."""
_REGULAR_SHARE = 0.035
"""The coordinates' Jacobian vanishes at the rim. A linear map of this size is added, which
outweighs the error of interpolation, and leaves less than 1e-3 of the energy singular."""


class Spheroids(NamedTuple):
    """Those whose foci lie on the rim of a window, bent to follow the sphere."""

    centre: Array
    radius: float
    direction: Array
    side: int
    """+1 if they stand outside the sphere, −1 if inside."""
    focus: float
    """The window's radius, as seen from the centre in the tangent plane of the unit sphere."""
    mu: float
    """That of the dome."""

    @staticmethod
    def over(globe: Globe, window: GlobeWindow) -> "Spheroids":
        sphere = globe.body.center, globe.body.radii[0]
        size = np.tan(window.angle), np.arccosh(window.ratio)
        return Spheroids(*sphere, window.direction, globe.side, *size)

    def at(self, bearings: Array, mu: Array | float) -> Array:
        """The points with these μ. A bearing is a unit vector, and `direction` points up."""
        rise = (bearings @ self.direction)[..., None]
        rays = self.direction + self.focus * np.cosh(mu) * (bearings - rise * self.direction)
        distances = self.radius * (1 + self.side * self.focus * np.sinh(mu) * rise)
        return self.centre + distances * rays / np.linalg.norm(rays, axis=-1, keepdims=True)

    @property
    def apex(self) -> Array:
        return self.at(self.direction, self.mu)

    def bearings(self, points: Array) -> Array:
        """Those of points on the dome. Beside it they are not of unit length."""
        offsets = (points - self.centre) / self.radius
        across = offsets / (offsets @ self.direction)[..., None] - self.direction
        height = self.side * (np.linalg.norm(offsets, axis=-1, keepdims=True) - 1)
        return (across / np.cosh(self.mu) + height * self.direction / np.sinh(self.mu)) / self.focus

    def onto_dome(self, points: Array) -> Array:
        """It takes a facet's nodes to about even elevations, as the cells below it want them."""
        bearings = self.bearings(points)
        rise = bearings @ self.direction
        level = bearings - np.outer(rise, self.direction)
        reach = np.linalg.norm(level, axis=1).clip(min=np.finfo(float).eps)
        elevation = np.arctan2(rise, reach) + _EVENING * (reach - rise) * (1 - reach**2 - rise**2)
        level *= (np.cos(elevation) / reach)[:, None]
        return self.at(level + np.outer(np.sin(elevation), self.direction), self.mu)

    @property
    def onto_rim(self) -> Projection:
        height = self.radius / np.hypot(1, self.focus)
        middle = self.centre + height * self.direction
        return onto_circle(middle, self.direction, height * self.focus)


class Dome(NamedTuple):
    spheroids: Spheroids
    facets: Array
    """A fan: each row is the apex, and then two neighbours of the ring in ascending order."""
    ground: Array
    """A facet of the sphere around it, whose names the uncovered part of the sphere takes."""


def with_domes_planned(globe: Globe, side: int, largest: float) -> Globe:
    """With a dome on this side of each window that has room for one."""
    radius = globe.body.radii[0]
    angles = np.array([window.angle for window in globe.windows])
    rooms = np.array([window.room for window in globe.windows]) / radius
    reach = angles + _ROOM_SHARE * np.minimum(gaps(globe.windows), rooms - angles)
    ratios = reach.clip(max=min(_WIDEST, largest / (2 * radius))) / np.tan(angles)
    ratios[ratios < _LEAST_RATIO] = 1
    windows = [window._replace(ratio=ratio) for window, ratio in zip(globe.windows, ratios)]
    return globe._replace(windows=windows, side=side)


class _Filling(NamedTuple):
    """The cells under a dome. Their vertices are in no particular order."""

    points: Array
    cells: Array
    nodes: Array
    sources: Array
    """For each cell, the number of the dome's facet above it."""
    window: Array
    """The facets on the window, one under each of the dome's."""
    ground: Array
    """Those on the sphere around the window."""


def with_domes(mesh: Mesh, domes: Sequence[Dome], order: int) -> Mesh:
    """`mesh`, whose curved cells are of this order, with the windows' names on their true faces."""
    if not domes:
        return mesh
    fans = np.concatenate([dome.facets for dome in domes])
    numbers = find_rows(np.sort(fans), mesh.facets)
    above = mesh.facet_holders[0, numbers]
    corners = fans[:, :, None] == mesh.cells[above, None]
    shapes = mesh.positions(above, simplex.nodes(2, order) @ corners)
    fillings, count, first = [], len(mesh.points), 0
    for dome in domes:
        rows = np.arange(first, first + len(dome.facets))
        filling = _filling(mesh.points, dome, shapes[rows], order, count)
        fillings.append(filling._replace(sources=above[rows][filling.sources]))
        count, first = count + len(filling.points), first + len(rows)
    new = _Filling(*map(np.concatenate, zip(*fillings)))
    points = np.vstack([mesh.points, new.points])
    under = _on_true_surface(_ascending(points, new.cells, new.nodes, order), domes, fillings)
    moved = mesh.facets.copy()
    moved[numbers] = new.window
    beside = find_rows(np.array([dome.ground for dome in domes]), mesh.facets)
    beside = beside.repeat([len(filling.ground) for filling in fillings])
    source = np.r_[: len(mesh.cells), new.sources]
    return replace(
        mesh,
        points=points,
        cells=np.vstack([mesh.cells, under.cells]),
        regions={
            name: np.flatnonzero(np.isin(source, rows)) for name, rows in mesh.regions.items()
        },
        boundaries={
            name: np.vstack([moved[rows], new.ground[np.isin(beside, rows)]])
            for name, rows in mesh.boundary_facets.items()
        },
        curved=np.r_[mesh.curved, len(mesh.cells) + under.curved],
        nodes=np.concatenate([mesh.nodes, under.nodes]),
        deviation=max(mesh.deviation, under.deviation),
        distortion=max(mesh.distortion, under.distortion),
    )


def _filling(points: Array, dome: Dome, shapes: Array, order: int, count: int) -> _Filling:
    """`shapes` holds the nodes of the dome's facets. New vertices are numbered from `count`."""
    spheroids, weights = dome.spheroids, simplex.nodes(3, order)
    layers = int(np.ceil(spheroids.mu / _LAYER))
    mus = np.linspace(spheroids.mu, 0, layers + 1)
    corners = spheroids.bearings(points[dome.facets])
    # The facets' own parameters are too rough for the rim, and take over only toward the dome.
    smooth = _sector(len(corners), order) @ corners
    misfit = shapes - spheroids.at(smooth, spheroids.mu)
    places = spheroids.at(corners, mus[:, None, None, None])
    _, firsts, rank = np.unique(dome.facets, return_index=True, return_inverse=True)
    new = count + len(firsts) * np.arange(layers)[:, None, None] + rank.reshape(-1, 3)
    levels, cells, nodes = [dome.facets, *new], [], []
    for layer in range(layers):
        # Every cell of a prism has the upper apex, so that none lies flat on the sphere.
        for k in range(3):
            cells.append(np.hstack([levels[layer][:, : k + 1], levels[layer + 1][:, k:]]))
            along, height = _prism_basis(order, k), weights[:, : k + 1].sum(1, keepdims=True)
            mu = mus[layer + 1] + height * (mus[layer] - mus[layer + 1])
            bearings = along @ smooth
            bent = spheroids.at(bearings, mu)
            if layer == 0:
                bent += height**2 * (along @ misfit)
            if layer == layers - 1:
                bent += (1 - height) * _opening(spheroids, bearings, weights, k)
            nodes.append(bent)
    ground = np.concatenate([rows[:, 1:] for k, rows in enumerate(cells) if k % 3])
    return _Filling(
        places[1:].reshape(layers, -1, 3)[:, firsts].reshape(-1, 3),
        np.concatenate(cells),
        np.concatenate(nodes),
        np.tile(np.arange(len(rank)), len(cells)),
        np.sort(levels[-1]),
        np.sort(ground),
    )


def _opening(spheroids: Spheroids, bearings: Array, weights: Array, climb: int) -> Array:
    """Shifts that grow linearly away from the rim, where the coordinates' own map is quadratic."""
    up = spheroids.direction
    level = bearings - (bearings @ up)[..., None] * up
    outward = weights[:, 1 : climb + 1].sum(1) if climb else -weights[:, 1]
    away = outward[:, None] * level + weights[:, :1] * spheroids.side * up
    return _REGULAR_SHARE * spheroids.radius * spheroids.focus * away


@cache
def _sector(count: int, order: int) -> Array:
    """The nodes of one of `count` triangles that cover a hemisphere, as weights of its corners."""
    turn = 2 * np.pi / count
    corners = np.array([[0, 0, 1], [1, 0, 0], [np.cos(turn), np.sin(turn), 0]])
    flat = Mesh(corners[:, :2], np.array([[0, 1, 2]]), {}, {}, np.zeros(2))
    arc = np.array([[1, 2]]), curving.onto_ellipsoid(np.zeros(2), 1.0)
    disc = curving.curved(flat, order, {2: [arc]}).nodes[0]
    # The distance from the middle of the disc becomes that from the pole.
    angles = np.pi / 2 * np.linalg.norm(disc, axis=1, keepdims=True)
    nodes = np.hstack([np.pi / 2 * np.sinc(angles / np.pi) * disc, np.cos(angles)])
    return nodes @ np.linalg.inv(corners)


@cache
def _prism_basis(order: int, climb: int) -> Array:
    """From the nodes of a triangle to its points above the nodes of one cell of its prism."""
    return simplex.basis(order, simplex.nodes(3, order) @ np.eye(3)[np.r_[: climb + 1, climb:3]])


def _ascending(points: Array, cells: Array, nodes: Array, order: int) -> Mesh:
    """The mesh of these curved cells, with the vertices of each in ascending order."""
    lattice = simplex.lattice(3, order)
    orders, kinds = np.unique(np.argsort(cells), axis=0, return_inverse=True)
    shuffles = np.array([find_rows(lattice, lattice[:, each]) for each in orders])
    nodes = np.take_along_axis(nodes, shuffles[kinds.ravel(), :, None], axis=1)
    straight = Mesh(points, np.sort(cells), {}, {}, np.zeros(3))
    return replace(straight, order=order, curved=np.arange(len(cells)), nodes=nodes)


def _on_true_surface(under: Mesh, domes: Sequence[Dome], fillings: Sequence[_Filling]) -> Mesh:
    """With the facets back on the sphere and the rims on their circles, and how far they stray."""
    faces, rims = [], []
    for (spheroids, *_), filling in zip(domes, fillings):
        sphere = curving.onto_ellipsoid(spheroids.centre, spheroids.radius)
        faces.append((np.vstack([filling.window, filling.ground]), sphere))
        edges, uses = np.unique(_sides(filling.window), axis=0, return_counts=True)
        rims.append((edges[uses == 1], spheroids.onto_rim))
    carriers: Carriers = {2: [(_sides(rows), onto) for rows, onto in faces] + rims, 3: faces}
    under = curving.curved(under, under.order, carriers, by_cubic=False)
    if (ratios := under.jacobian_ratios()).min() <= 0:
        raise touching(under.corners[under.curved[ratios.argmin()]].mean(0), Setback)
    strays = curving.deviations(under, carriers)
    return replace(
        under,
        deviation=max(distances.max() for _, distances in strays),
        distortion=max((distances / under.diameters[cells]).mean() for cells, distances in strays),
    )


def _sides(triangles: Array) -> Array:
    return triangles[:, simplex.subsets(2, 2)].reshape(-1, 2)
