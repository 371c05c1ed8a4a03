"""States where only one coordinate matters: intervals, slabs, discs, balls, tubes, open space."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from ..drawing import Dice, Frame, Setting, arrival_bound
from ..families.layered import Body, Filling, region_names
from ..oracles.webs import Link, Web
from .searchers import Searcher, reactivities, searcher, with_site
from .stating import NAMES, OutOfReach, arguments, beginning, truth, within_reach

PECLET = {1: 20, 2: 10, 3: 3}


def with_steps(dice: Dice, drawn: Searcher) -> Searcher:
    """A potential for each region and each state that diffuses."""
    steps = dice.rng.uniform(-3, 3, (len(drawn.media), dice.pick(1, len(drawn.diffusivity))))
    steps = steps * (drawn.diffusivity > 0)
    media = [medium._replace(potential=each) for medium, each in zip(drawn.media, steps)]
    return replace(drawn, media=media, balanced=False)


def layer_links(body: Body, drawn: Searcher, cuts: Array, walls: Array) -> list[Link]:
    """`walls` holds the permeabilities at each inner cut, by state."""
    nodes: list[int | None] = [None] * (not body.ends[0])
    nodes += range(len(cuts) - body.ends.count(None))
    nodes.append(None)
    links = [Link(nodes[i], nodes[i + 1], cuts[i], cuts[i + 1], i) for i in range(len(cuts) - 1)]
    for i, (before, after) in enumerate(pairwise(drawn.media)):
        wall = np.exp((before.potential - after.potential) / 2) / walls[i]
        links[i + 1] = links[i + 1]._replace(wall=wall)
    return links


def _slope(body: Body, slope: float, x: Array) -> Array:
    return slope * body.coordinate(body.frame.local(x))


def as_potentials(body: Body, drawn: Searcher, states: dict[str, fr.State]) -> None:
    """Give the drift of each state that diffuses in one region as the slope of a potential."""
    for name, diffusivity, drift in zip(NAMES, drawn.diffusivity, drawn.media[0].drift):
        if diffusivity and drift:
            potential = partial(_slope, body, -drift / diffusivity)
            states[name] = replace(states[name], drift=None, potential=potential)


@within_reach
def fill(dice: Dice, body: Body) -> Setting:
    (low, high), frame = body.span, body.frame
    dim, is_open = 1 + int(np.log2(body.section(np.array(2.0)))), high == np.inf
    regions = dice.pick(1, 1, 2, 3 if body.dim < 3 else 1) if body.regions else 1
    shares = (np.arange(regions - 1) + dice.rng.uniform(0.2, 0.8, regions - 1)) / max(
        regions - 1, 1
    )
    cuts = np.r_[low, low + (high - low) * shares, high]
    peclet = PECLET[body.dim] * (body.along is not None)
    drawn = searcher(dice, body.dim, regions, peclet, loss=not is_open)
    if regions > 1 and dice.chance(0.35):
        drawn = with_steps(dice, drawn)
    count = len(drawn.diffusivity)
    walls = np.full((regions - 1, count), np.inf)
    if regions > 1 and dice.chance(0.35):
        walls[0] = [dice.scale(0.01, 1e3) if dice.chance(0.7) else np.inf for _ in range(count)]
    links = layer_links(body, drawn, cuts, walls)
    ends = {k: node for k, node in zip(body.ends, (links[0].first, links[-1].second)) if k}
    targets = {name: reactivities(dice, drawn) for name in ends if dice.chance(0.65)}
    spare = [name for name in ends if name not in targets]
    bound_on = dice.pick(*spare) if spare else None
    if bound_on and count < 4 and drawn.diffusivity[0] and dice.chance(0.6):
        slides = body.dim > 1 and dice.chance(0.5)
        drawn = with_site(dice, drawn, ends[bound_on] or 0, slides, dice.chance(0.6))
    if not (targets or drawn.sinks[:2].any()):
        raise OutOfReach
    starts = dice.count() if body.dim < 3 else dice.pick(1, 2)
    points = low + (min(high, low + 5) - low) * dice.shares(starts, 1e-3 if body.dim < 3 else 0.1)
    if bound := bool(drawn.site and dim == 1 and dice.chance(0.3)):
        points = np.array([low + 1e-13 if bound_on == body.ends[0] else high - 1e-13])
    begun = beginning(dice, drawn, bound)
    web = Web(drawn.media, links, {ends[k] or 0: v for k, v in targets.items()}, drawn.site, dim)
    places = [(int(np.searchsorted(cuts[1:-1], x)), x) for x in points]
    oracles = partial(web.solve, places=places), partial(web.solve, places=web.probes())
    # The slowest mode of runners that switch fast underflows in the oracle.
    decays = not (is_open or (drawn.runs and drawn.pace > 100))
    exact = truth(drawn, begun, *oracles, decays=decays, escapes=dim * is_open)
    names = region_names(cuts)
    physics = arguments(dice, drawn, frame, names, targets, body.along, bound_on)
    physics["resetting"] = begun.resetting / frame.time
    for name, value in zip(NAMES, walls[:1].ravel()):
        if value < np.inf:
            wall = {(names[0], names[1]): value * frame.speed}
            physics["states"][name] = replace(physics["states"][name], permeability=wall)
    if regions == 1 and dice.chance(0.3):
        as_potentials(body, drawn, physics["states"])
    gap = min(abs(points - low).min(), abs(points - high).min()) * (not drawn.sinks.any())
    quickest = max(medium.diffusivity.max() for medium in drawn.media)
    features = [f"{body.name} of {regions} layers", str(drawn)]
    features += ["walls"] * bool(np.isfinite(walls).any()) + ["resetting"] * bool(begun.resetting)
    return Setting(
        ", ".join(features),
        lambda: body.domain(cuts),
        physics,
        [body.start(x, cuts) for x in points],
        exact,
        frame,
        body.dim,
        arrival_bound(gap, quickest) if gap > 0.02 and quickest else None,
        tightest=1e-4 * is_open,
        symmetry=body.symmetry,
        state=begun.state,
    )


def outside(dice: Dice, dim: int, symmetry: bool = True, fill: Filling = fill) -> Setting:
    frame = Frame(dice, dim)

    def start(r: float, cuts: Array) -> Any:
        if dice.chance(0.1):
            return fr.OnSphere(r * frame.length, frame.origin)
        return frame.place(r * dice.direction(dim))

    body = Body(
        "outside",
        frame,
        2 if symmetry else 3,
        (1, np.inf),
        lambda r: r ** (dim - 1),
        ("body", None),
        lambda cuts: fr.outside(frame.sphere(np.zeros(dim), 1, "body")),
        lambda x: np.linalg.norm(x, axis=0),
        start,
        regions=False,
        symmetry=symmetry,
        below=lambda r: frame.sphere(np.zeros(dim), r, "below"),
    )
    return fill(dice, body)
