"""The seeded generator of ordinary problems. None in 3D is a body of revolution."""

import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import networkx as nx
import numpy as np
from numpy.random import Generator
from scipy.spatial import ConvexHull, Delaunay

from .problems import BODY, Array, MeshProblem, NetworkProblem, Part, Problem

GAP = 0.06
"""Kept around each ball, in a cell of radius 1, so that nothing nearly touches."""


def _directions(random: Generator, count: int, dim: int) -> Array:
    vectors = random.normal(size=(count, dim))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def _in_ball(random: Generator, dim: int, radius: float = 1.0) -> Array:
    return radius * random.random() ** (1 / dim) * _directions(random, 1, dim)[0]


def _is_clear(point: Array, radius: float, balls: Iterable[Part]) -> bool:
    return all(np.linalg.norm(point - c) > radius + r + GAP for c, r in (b.numbers for b in balls))


def _scatter(
    random: Generator, draw: Callable[[], Array], count: int, radius: float, name: str = "target"
) -> tuple[Part, ...]:
    balls: list[Part] = []
    while len(balls) < count:
        centre, size = draw(), radius * random.uniform(0.8, 1.2)
        if _is_clear(centre, size, balls):
            balls.append(Part("ball", f"{name} {len(balls)}", (centre, size)))
    return tuple(balls)


def clear_starts(draw: Callable[[], Array], count: int, balls: Iterable[Part]) -> Array | None:
    """Points that keep clear of the balls. A count of 0 asks for the uniform start."""
    points: list[Array] = []
    while len(points) < count:
        if _is_clear(point := draw(), 0, balls):
            points.append(point)
    return np.array(points) if count else None


def unit_ball(dim: int) -> tuple[Part]:
    return (Part("ball", BODY, (np.zeros(dim), 1.0)),)


def spiral(count: int) -> Array:
    """Points spread evenly over the unit sphere."""
    index = np.arange(count) + 0.5
    height, angle = 1 - 2 * index / count, np.pi * (1 + np.sqrt(5)) * index
    return np.c_[np.sqrt(1 - height**2)[:, None] * np.c_[np.cos(angle), np.sin(angle)], height]


def traps(dim: int, random: Generator, count: int, radius: float, starts: int) -> dict[str, Any]:
    holes = _scatter(random, partial(_in_ball, random, dim, 1 - GAP - 1.2 * radius), count, radius)
    points = clear_starts(partial(_in_ball, random, dim, 1 - GAP), starts, holes)
    return {"dim": dim, "body": unit_ball(dim), "holes": holes, "starts": points}


def windows(dim: int, random: Generator, count: int, radius: float, starts: int) -> dict[str, Any]:
    balls = _scatter(random, lambda: _directions(random, 1, dim)[0], count, radius)
    points = clear_starts(partial(_in_ball, random, dim, 0.8), starts, balls)
    return {"dim": dim, "body": unit_ball(dim), "windows": balls, "starts": points}


def dumbbell(dim: int, random: Generator, neck: float, starts: int) -> dict[str, Any]:
    """Two heads, with a trap in the smaller one, joined by a neck of about this radius."""
    along, across = np.eye(dim)[[-1, 0]]  # Netgen fails where a neck cuts a sphere's seam.
    far, width = random.uniform(2.5, 3.5) * along, neck * random.uniform(0.8, 1.2)
    head = Part("ball", "head", (far, random.uniform(0.7, 0.9)))
    if dim == 2:
        link = Part("box", "neck", (-width * across, far + width * across))
    else:
        link = Part("cylinder", "neck", (0 * far, far, width))
    trap = Part("ball", "target 0", (far + 0.25 * across + _in_ball(random, dim, 0.1), 0.2))
    points = clear_starts(partial(_in_ball, random, dim, 0.8), starts, ())
    return {"dim": dim, "body": (*unit_ball(dim), link, head), "holes": (trap,), "starts": points}


def slender(dim: int, random: Generator, length: float, starts: int) -> dict[str, Any]:
    """A channel of width 1, with three traps along it."""
    upper = np.array([length, 1, random.uniform(0.8, 1.2)])[:dim]

    def draw() -> Array:
        return random.uniform(0.35, upper - 0.35)

    holes = _scatter(random, draw, 3, 0.17)
    body = (Part("box", BODY, (0 * upper, upper)),)
    return {"dim": dim, "body": body, "holes": holes, "starts": clear_starts(draw, starts, holes)}


def layers(dim: int, random: Generator, count: int, starts: int) -> dict[str, Any]:
    """Eccentric layers around a target, with diffusivities from 1/30 to 30."""
    balls, centre, within = [], np.zeros(dim), BODY
    step = 0.75 / (count + 1)
    for i in range(count + 1):
        centre = centre + 0.3 * step * _directions(random, 1, dim)[0]
        name = f"layer {i}" if i < count else "target 0"
        balls.append(Part("ball", name, (centre, 1 - (i + 1) * step), within))
        within = name
    *shells, core = balls
    return {
        "dim": dim,
        "body": unit_ball(dim),
        "inclusions": tuple(shells),
        "holes": (core,),
        "diffusivity": {shell.name: 30 ** random.uniform(-1, 1) for shell in shells},
        "starts": clear_starts(partial(_in_ball, random, dim, 1 - GAP), starts, [core]),
    }


def _bumps(random: Generator, directions: Array) -> Array:
    """A smooth radius between 0.75 and 1.25."""
    waves = 2.5 * random.normal(size=(directions.shape[1], 5))
    return 1 + 0.05 * np.cos(directions @ waves + random.uniform(0, 7, 5)).sum(1, keepdims=True)


def outline(random: Generator, count: int, starts: int) -> dict[str, Any]:
    """A cell traced with 1,000 points and an unsteady hand, around some traps."""
    angles = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
    circle = np.c_[np.cos(angles), np.sin(angles)]
    points = circle * (_bumps(random, circle) + random.normal(0, 5e-4, (1000, 1)))
    holes = _scatter(random, partial(_in_ball, random, 2, 0.55), count, 0.1 / np.sqrt(count))
    inside = clear_starts(partial(_in_ball, random, 2, 0.7), starts, holes)
    return {"dim": 2, "body": (Part("polygon", BODY, (points,)),), "holes": holes, "starts": inside}


def _blob(random: Generator, name: str, triangles: int, centre: Array, radius: float) -> Part:
    sphere = spiral(triangles // 2 + 2)
    faces = ConvexHull(sphere).simplices
    inward = np.linalg.det(sphere[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return Part("triangles", name, (centre + radius * sphere * _bumps(random, sphere), faces))


def surface(random: Generator, triangles: int, starts: int) -> dict[str, Any]:
    """A cell and its nucleus, as triangles."""
    centre = _in_ball(random, 3, 0.2)
    cell = _blob(random, BODY, triangles * 4 // 5, np.zeros(3), 1)
    nucleus = _blob(random, "target 0", triangles // 5, centre, 0.3)
    around = [Part("ball", "", (centre, 0.38))]
    points = clear_starts(partial(_in_ball, random, 3, 0.7), starts, around)
    return {"dim": 3, "body": (cell,), "holes": (nucleus,), "starts": points}


def membrane(random: Generator, count: int, radius: float) -> dict[str, Any]:
    return windows(3, random, count, radius, 0) | {"space": "membrane"}


def exterior(dim: int, random: Generator, count: int, starts: int) -> dict[str, Any]:
    """Open space around some balls. Resetting makes the mean time finite."""
    holes = _scatter(random, partial(_in_ball, random, dim), count, 0.5 / np.sqrt(count))
    points = clear_starts(partial(_in_ball, random, dim, 1.3), starts, holes)
    physics = {"space": "outside", "resetting": random.uniform(0.3, 1)}
    return {"dim": dim, "body": (), "holes": holes, "starts": points} | physics


def sinks(dim: int, random: Generator, count: int, starts: int) -> dict[str, Any]:
    """Organelles that absorb throughout their volume, and compete with one trap."""
    described = traps(dim, random, count + 1, 0.33 / (count + 1) ** (1 / dim), starts)
    trap, *rest = described["holes"]
    organelles = tuple(ball._replace(name=f"organelle {i}") for i, ball in enumerate(rest))
    rates = {ball.name: random.uniform(1, 5) / ball.numbers[1] ** 2 for ball in organelles}
    return described | {"holes": (trap,), "inclusions": organelles, "absorption": rates}


def walls(dim: int, random: Generator, count: int, starts: int) -> dict[str, Any]:
    """The same, with a permeable envelope around each organelle."""
    described = sinks(dim, random, count, starts)
    return described | {"permeability": {n: random.uniform(1, 10) for n in described["absorption"]}}


def _sites(random: Generator, graph: nx.Graph, ends: list, targets: int, starts: int) -> dict:
    chosen = random.permutation(ends)[:targets].tolist()
    others = sorted(set(graph) - set(chosen))
    return {"graph": graph, "targets": chosen, "starts": random.choice(others, starts).tolist()}


def branching(random: Generator, edges: int) -> nx.Graph:
    """A tree with unbranched runs of about 50 edges, as in a traced neuron."""
    nodes = np.arange(1, edges + 1)
    parents = np.where(random.random(edges) < 0.02, random.integers(nodes), nodes - 1)
    lengths = random.uniform(0.5, 1.5, edges).tolist()
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(parents.tolist(), nodes.tolist(), lengths), "length")
    return graph


def tree(random: Generator, edges: int, targets: int, starts: int, radii: bool) -> dict[str, Any]:
    graph = branching(random, edges)
    if radii:
        areas = random.lognormal(0, 0.5, edges).tolist()
        nx.set_edge_attributes(graph, dict(zip(graph.edges, areas)), "area")
    return _sites(random, graph, [n for n, degree in graph.degree if degree == 1], targets, starts)


def loops(random: Generator, edges: int, targets: int, starts: int) -> dict[str, Any]:
    """Junctions of three tubules, like the endoplasmic reticulum."""
    mesh = Delaunay(random.random((edges // 3, 2)) * np.sqrt(edges))
    centres = mesh.points[mesh.simplices].mean(1)
    cells, sides = np.nonzero(mesh.neighbors > np.arange(len(centres))[:, None])
    others = mesh.neighbors[cells, sides]
    lengths = np.linalg.norm(centres[cells] - centres[others], axis=1).tolist()
    graph = nx.Graph()
    graph.add_weighted_edges_from(zip(cells.tolist(), others.tolist(), lengths), "length")
    return _sites(random, graph, list(graph), targets, starts)


FAMILIES: dict[str, tuple[Callable[..., dict[str, Any]], list[tuple]]] = {
    "traps2d": (
        partial(traps, 2),
        [(1e-6, 5, 0.05, 300), (1e-4, 30, 0.01, 1), (1e-3, 100, 0.005, 0)],
    ),
    "traps3d": (partial(traps, 3), [(1e-2, 3, 0.15, 300), (1e-2, 10, 0.05, 1)]),
    "windows2d": (partial(windows, 2), [(1e-6, 3, 0.05, 300), (1e-4, 25, 0.01, 1)]),
    "windows3d": (partial(windows, 3), [(1e-2, 2, 0.25, 100), (1e-2, 6, 0.1, 1)]),
    "dumbbell2d": (partial(dumbbell, 2), [(1e-6, 0.2, 300), (1e-5, 0.02, 1)]),
    "dumbbell3d": (partial(dumbbell, 3), [(1e-3, 0.3, 100), (1e-2, 0.1, 1)]),
    "slender2d": (partial(slender, 2), [(1e-6, 30, 300), (1e-5, 300, 1)]),
    "slender3d": (partial(slender, 3), [(1e-2, 10, 100), (1e-3, 50, 1)]),
    "layers2d": (partial(layers, 2), [(1e-6, 3, 1), (1e-4, 10, 300)]),
    "layers3d": (partial(layers, 3), [(1e-3, 1, 100), (1e-3, 3, 0)]),
    "outline": (outline, [(1e-3, 1, 1), (1e-4, 8, 300)]),
    "surface": (surface, [(1e-2, 1000, 100), (1e-2, 2000, 0)]),
    "membrane": (membrane, [(1e-6, 3, 0.2), (1e-4, 30, 0.05)]),
    "exterior2d": (partial(exterior, 2), [(1e-6, 3, 300), (1e-4, 20, 1)]),
    "exterior3d": (partial(exterior, 3), [(1e-2, 3, 100), (1e-2, 4, 1)]),
    "sinks2d": (partial(sinks, 2), [(1e-6, 3, 300), (1e-4, 25, 1)]),
    "sinks3d": (partial(sinks, 3), [(1e-2, 2, 100), (1e-3, 3, 0)]),
    "walls2d": (partial(walls, 2), [(1e-6, 2, 300), (1e-4, 10, 1)]),
    "walls3d": (partial(walls, 3), [(1e-3, 2, 1), (1e-2, 3, 100)]),
    "tree": (
        tree,
        [
            (1e-3, 30_000, 1, 1000, False),
            (1e-3, 30_000, 30, 30, True),
            (1e-3, 10**5, 999, 1, False),
        ],
    ),
    "loops": (loops, [(1e-3, 10_000, 30, 30), (1e-3, 20_000, 3, 1000), (1e-3, 60_000, 300, 1)]),
}
"""Each family's maker and its sizes: the error asked, then the maker's arguments."""


def generate(name: str, seed: int = 0) -> Problem:
    """The problem called, say, "traps2d-1": a family and one of its sizes, from 0."""
    family, size = name.split("-")
    make, sizes = FAMILIES[family]
    tol, *arguments = sizes[int(size)]
    described = make(np.random.default_rng([seed, zlib.crc32(name.encode())]), *arguments)
    if "graph" in described:
        return NetworkProblem(name, tol, **described)
    return MeshProblem(name, tol, **described)


def suite(seed: int = 0, only: Iterable[str] = ()) -> Iterator[Problem]:
    """All problems, or those whose names contain one of the words in `only`."""
    for family, (_, sizes) in FAMILIES.items():
        for name in (f"{family}-{size}" for size in range(len(sizes))):
            if not only or any(word in name for word in only):
                yield generate(name, seed)
