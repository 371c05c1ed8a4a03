"""Domains with regions, closed or with targets: layers, networks and boxes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame
from ..families import boxes
from ..families.layered import Body, region_names
from ..oracles.modes import Medium
from ..oracles.walks import Cloud, Point, Walk, split
from ..oracles.webs import Link, Web
from ..states.layers import PECLET, as_potentials, layer_links, with_steps
from ..states.searchers import Searcher, reactivities, searcher
from ..states.stating import arguments, beginning
from .watching import Watched

_NEAREST = 1e-5
"""Of a start to a region's rim, as a share of the region's width."""
_SMALLEST = {1: 1e-3, 2: 0.02, 3: 0.2}
"""The width of the first region over the domain's, by the mesh's dimension."""
_OPEN_WIDTH = 3.0
"""In open space, regions and starts lie within so many radii of the body."""


def _searcher(dice: Dice, dim: int, regions: int, peclet: float) -> Searcher:
    """Often of one state, and often blind to the regions. Fronts would defeat the inversion."""
    count = dice.pick(1, 1, 1, 2, 2, 3 if dim == 1 else 2)
    drawn = searcher(dice, dim, regions, peclet, count=count, loss=False)
    if drawn.runs:
        return _searcher(dice, dim, regions, peclet)
    if dice.chance(0.4):
        return replace(drawn, media=drawn.media[:1] * regions)
    return with_steps(dice, drawn) if dice.chance(0.5) else drawn


def _without_a_lone_state(physics: dict[str, Any]) -> dict[str, Any]:
    if len(physics["states"]) > 1:
        return physics
    (state,) = physics["states"].values()
    own = {name: getattr(state, name) for name in ("drift", "potential", "absorption")}
    return physics | own | {"states": None, "switching": None}


def _bell(dice: Dice, low: float, high: float) -> Callable[[Array], Array]:
    """Wide enough for the oracle's quadrature."""
    middle, width = dice.between(low, high), (high - low) * dice.scale(0.2, 2)
    return lambda x: np.exp(-(((x - middle) / width) ** 2))


def _point(dice: Dice, links: Sequence[Link]) -> Point:
    """In the first medium or, as often, in any."""
    anywhere = dice.chance(0.5)
    i = dice.pick(*(i for i, link in enumerate(links) if anywhere or not link.medium))
    width = min(links[i].high - links[i].low, _OPEN_WIDTH)
    return Point(i, links[i].low + width * dice.shares(1, _NEAREST)[0])


def _carved(body: Body, cuts: Array, by_shapes: bool) -> fr.Domain:
    """Each region is cut out of the next."""

    def is_below(cut: float, x: Array) -> Array:
        return body.coordinate(body.frame.local(x)) < cut

    domain = body.domain(cuts[[0, -1]])
    for name, cut in reversed(list(zip(region_names(cuts), cuts[1:-1]))):
        where = body.below(cut) if by_shapes and body.below else partial(is_below, cut)
        domain = domain.with_region(name, where)
    return domain


def layers(dice: Dice, body: Body) -> Watched:
    (low, high), frame = body.span, body.frame
    dim = 1 + int(np.log2(body.section(np.array(2.0))))
    first = dice.scale(_SMALLEST[body.dim], 0.8)
    shares = np.array([first, first + (1 - first) * dice.between(0.2, 0.8)][: dice.pick(1, 1, 2)])
    cuts = np.r_[low, low + min(high - low, _OPEN_WIDTH) * shares, high]
    names = region_names(cuts)
    made = dice.pick("condition", *["shape"] * 2 * bool(body.below), *["union"] * 2 * body.regions)
    if made != "union":
        names[-1] = next(iter(body.domain(cuts[[0, -1]]).regions))
    drawn = _searcher(dice, body.dim, len(names), PECLET[body.dim] * (body.along is not None))
    walls = np.full((len(shares), len(drawn.diffusivity)), np.inf)
    walls[0] = dice.scale(0.01, 1e3) if dice.chance(0.3) else np.inf
    links = layer_links(body, drawn, cuts, walls)
    ends = {k: node or 0 for k, node in zip(body.ends, (links[0].first, links[-1].second)) if k}
    targets = {name: reactivities(dice, drawn) for name in ends if dice.chance(0.3)}
    physics = arguments(dice, drawn, frame, names, targets, body.along, zeros=True)
    if walls[0, 0] < np.inf:
        physics["permeability"] = {(names[0], names[1]): walls[0, 0] * frame.speed}
    if drawn.media[0] is drawn.media[1] and dice.chance(0.5):
        as_potentials(body, drawn, physics["states"])
    kind, medium = dice.pick("point", "point", "uniform", "weighted"), dice.pick(0, len(shares) - 1)
    bell = _bell(dice, *cuts[medium : medium + 2])
    places: list[Point | Cloud]
    if kind == "point":
        points = [_point(dice, links) for _ in range(dice.pick(1, 1, 3))]
        places = list(points)
        start = [body.start(x, cuts if made == "union" else cuts[[0, -1]]) for _, x in points]
    elif kind == "uniform":
        places, start = [Cloud(medium)], [fr.Uniform(names[medium])]
    else:
        places = [Cloud(medium, bell)]
        start = [fr.Uniform(names[medium], lambda x: bell(body.coordinate(frame.local(x))))]

    def locate(point: Array) -> list[Point]:
        x = body.coordinate(point[:, None])[0]
        return [Point(int(np.searchsorted(cuts[1:-1], x)), x)]

    begun = beginning(dice, drawn)
    web = Web(drawn.media, links, {ends[k]: v for k, v in targets.items()}, dim=dim)
    is_round = dim > 1 and not isinstance(start[0], np.ndarray)
    return Watched(
        f"{body.name}, {len(names)} regions by {made}, {drawn}, {kind}",
        partial(body.domain, cuts)
        if made == "union"
        else partial(_carved, body, cuts, made == "shape"),
        _without_a_lone_state(physics) | {"resetting": begun.resetting / frame.time},
        start,
        frame=frame,
        dim=body.dim,
        symmetry=body.symmetry,
        state=begun.state if len(begun.shares) > 1 else None,
        walks=[Walk(web, places, begun.shares, begun.resetting)],
        regions=names,
        locate=locate if body.dim == 1 or is_round else None,
    )


def _cut_by_disc(web: Web, nodes: list[Array], center: Array, radius: float) -> Web:
    """The links inside get medium 0. The places of the new nodes are added to `nodes`."""

    def place(link: Link, x: float) -> Array:
        first, second = nodes[link.first or 0], nodes[link.second or 0]
        return first + (second - first) * (x - link.low) / (link.high - link.low)

    for i, link in enumerate(web.links):
        along, offset = place(link, 1) - place(link, 0), place(link, 0) - center
        roots = np.roots([1, 2 * along @ offset, offset @ offset - radius**2])
        for x in np.sort(roots[np.isreal(roots)].real)[::-1]:
            if 0 < x < link.high:
                web, _ = split(web, Point(i, x))
                nodes.append(place(link, x))
    gaps = [np.linalg.norm(place(link, (link.low + link.high) / 2) - center) for link in web.links]
    links = [link._replace(medium=int(gap > radius)) for link, gap in zip(web.links, gaps)]
    return replace(web, links=links)


def network(dice: Dice) -> Watched:
    """Straight edges in a plane, with loops, of which a disc cuts out a spot."""
    frame, count = Frame(dice, 2), dice.pick(3, 4, 6)
    nodes, graph = list(dice.rng.random((count, 2))), nx.DiGraph()
    graph.add_nodes_from((k, {"pos": frame.place(x)}) for k, x in enumerate(nodes))
    pairs = {
        (int(dice.rng.integers(j)), j) for j in range(1, count) for _ in range(dice.pick(1, 2))
    }
    links = []
    for i, j in sorted(pairs):
        length, area = float(np.linalg.norm(nodes[j] - nodes[i])), dice.scale(0.2, 5)
        links.append(Link(i, j, 0, length, 1, area))
        graph.add_edge(i, j, area=area, region="rest")
    center = nodes[0] + (nodes[1] - nodes[0]) * dice.between(0, 1)
    radius = np.linalg.norm(nodes - center, axis=1).max() * dice.scale(0.02, 0.9)
    drawn, names = _searcher(dice, 1, 2, PECLET[1]), ["spot", "rest"]
    targets = {k: reactivities(dice, drawn) for k in range(count) if dice.chance(0.12)}
    web, begun = (
        _cut_by_disc(Web(drawn.media, links, targets), nodes, center, radius),
        beginning(dice, drawn),
    )
    ends = np.array([[nodes[node or 0] for node in link[:2]] for link in web.links])

    def locate(point: Array) -> list[Point]:
        before, after = np.linalg.norm(ends - point, axis=2).T
        i = int(np.argmin(before + after - [link.high - link.low for link in web.links]))
        return [Point(i, web.links[i].low + before[i])]

    place: Point | Cloud = Cloud(0)
    start: Any = fr.Uniform("spot")
    if dice.chance(0.6):
        place = _point(dice, web.links)
        link, (first, second) = web.links[place.link], ends[place.link]
        start = frame.place(
            first + (second - first) * (place.x - link.low) / (link.high - link.low)
        )
    physics = _without_a_lone_state(arguments(dice, drawn, frame, names, targets, zeros=True))
    return Watched(
        f"{count} nodes, {len(links)} edges, {drawn}, {type(place).__name__.lower()}",
        lambda: fr.from_networkx(graph).with_region("spot", frame.sphere(center, radius, "spot")),
        physics | {"resetting": begun.resetting / frame.time},
        [start],
        frame=frame,
        dim=1,
        state=begun.state if len(begun.shares) > 1 else None,
        walks=[Walk(web, [place], begun.shares, begun.resetting)],
        regions=names,
        locate=locate,
    )


def _axis(cuts: Array, diffusivity: float, drift: float, ends: list[float]) -> Web:
    """Three links, of which the middle one has medium 0."""
    one, unused = np.ones(1), np.zeros((1, 1))
    medium = Medium(diffusivity * one, drift * one, 0 * one, unused, unused)
    links = [Link(i, i + 1, *span, int(i != 1)) for i, span in enumerate(pairwise(cuts))]
    return Web([medium] * 2, links, {3 * k: value * one for k, value in enumerate(ends) if value})


def box(dice: Dice, dim: int) -> Watched:
    """With a smaller box as its spot, whose corners no layers have."""
    frame, sides = (
        Frame(dice, dim, turned=dim == 2),
        np.array([dice.scale(0.5, 2) for _ in range(dim)]),
    )
    widths = sides * [dice.scale(_SMALLEST[dim], 0.8) for _ in sides]
    low = (sides - widths) * dice.rng.uniform(0.1, 0.9, dim)
    cuts = np.column_stack([0 * sides, low, low + widths, sides])
    diffusivity = np.array([dice.scale(0.2, 5) for _ in sides]) ** dice.chance(0.3)
    drift = dice.rng.uniform(-1, 1, dim) * dice.pick(0, 0, PECLET[dim]) * diffusivity / sides
    ends = [boxes.reactive_ends(dice, 0.15) for _ in sides]
    webs = list(map(_axis, cuts, diffusivity, drift, ends))
    kind, made = dice.pick("point", "point", "uniform", "weighted"), dice.pick("shape", "union")
    bells, points = (
        [_bell(dice, *each[1:3]) for each in cuts],
        [_point(dice, w.links) for w in webs],
    )

    def weight(x: Array) -> Array:
        return np.prod([bell(each) for bell, each in zip(bells, frame.local(x))], axis=0)

    starts: dict[str, tuple[Any, Sequence[Point | Cloud]]] = {
        "point": (frame.place([x for _, x in points]), points),
        "uniform": (fr.Uniform("spot"), [Cloud(0)] * dim),
        "weighted": (fr.Uniform("spot", weight), [Cloud(0, bell) for bell in bells]),
    }
    start, places = starts[kind]
    open_faces = {f"{'xyz'[i]}{k}": (i, k) for i, k in np.argwhere(ends)}
    targets = {name: ends[i][k] for name, (i, k) in open_faces.items()}

    def domain() -> fr.Domain:
        whole, spot = frame.box(0 * sides, sides, "box"), frame.box(low, low + widths, "spot")
        both = whole | spot if made == "union" else whole.with_region("spot", spot)
        return boxes.with_faces(
            both, frame, {n: (i, k * sides[i]) for n, (i, k) in open_faces.items()}
        )

    return Watched(
        f"spot by {made}, {kind}",
        domain,
        boxes.physics(frame, targets, diffusivity, drift, 0.0),
        [start],
        frame=frame,
        dim=dim,
        walks=[Walk(web, [place], np.ones(1)) for web, place in zip(webs, places)],
        regions=["spot"],
        locate=lambda at: [Point(int(np.searchsorted(c[1:-1], x)), x) for c, x in zip(cuts, at)],
    )
