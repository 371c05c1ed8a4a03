"""Chosen problems, each with answers that owe nothing to finite elements."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import networkx as nx
import numpy as np
from scipy import special

import fem_resacc as fr
from fem_resacc.util.arrays import Array

from .oracles import closed_forms as answers
from .statement import Problem, Question

DELAY = fr.Gamma(0.1, 1)
BOTH = ["inner", "outer"]
_TOLERANCES = {1: (1e-3, 1e-6, 1e-8), 2: (1e-3, 1e-5, 1e-7), 3: (1e-2, 1e-3, 1e-4)}


@dataclass(frozen=True)
class Named:
    name: str
    search: Callable[[], fr.Search]
    start: Any
    known: Callable[[], dict[Any, Any]]
    """By attribute name, or by (method name, argument). "mean" and "fano" are for γ = 1."""


def _everything(passage: fr.FirstPassage, rates: tuple[float, ...] = (1, 10)) -> dict[Any, Any]:
    stock = fr.accumulate(passage, 1.0, DELAY)
    known = {"splitting": passage.splitting, "mfpt": passage.mfpt}
    known |= {"conditional_mfpt": passage.conditional_mfpt, "mean": stock.mean, "fano": stock.fano}
    return known | {("flux", s): passage.flux(s) for s in rates}


def _scattered(radii: Array, dim: int) -> Array:
    directions = np.random.default_rng(1).normal(size=(len(radii), dim))
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def _shell(name: str, dim: int, radii: list[float], inner: float = 1, **physics: Any) -> Named:
    physics = {"targets": BOTH} | physics
    return Named(
        name,
        lambda: fr.Search(fr.shell(inner, 3, dim), **physics),
        _scattered(np.array(radii), dim) if dim > 1 else np.array(radii),
        lambda: _everything(fr.exact.shell(inner, 3, radii, dim, **physics)),
    )


def _shells() -> Iterator[Named]:
    for dim in 1, 2, 3:
        yield _shell(f"shell {dim}D", dim, [1.5, 2.5])
    yield _shell("shell 2D, 300 starts", 2, np.linspace(1.02, 2.98, 300).tolist())
    yield _shell("shell 3D, reactive", 3, [1.5], targets=["inner"], reactivity={"inner": 2})
    yield _shell("shell 3D, resetting", 3, [1.5], resetting=2)
    yield _shell("shell 2D, fast resetting", 2, [2.0], resetting=100)
    yield _shell("tiny target 2D", 2, [1.5], inner=1e-4, targets=["inner"])
    yield _shell("tiny target 3D", 3, [1.5], inner=0.02, targets=["inner"])
    yield Named(
        "shell 2D, time course",
        lambda: fr.Search(fr.shell(1, 3, 2), BOTH),
        [0.9, 1.2],
        lambda: {
            ("survival", t): fr.exact.shell(1, 3, 1.5, 2).survival(t) for t in (0.003, 0.05, 1, 5)
        },
    )
    yield Named(
        "disc, s to 1e6",
        lambda: fr.Search(fr.disk([0, 0], 1), ["disk"]),
        fr.Uniform(),
        lambda: {
            ("flux", k**2): [2 * special.ive(1, k) / (k * special.ive(0, k))] for k in (30, 1e3)
        },
    )
    yield Named(
        "ball, s to 1e4",
        lambda: fr.Search(fr.ball([0, 0, 0], 1), ["ball"]),
        fr.Uniform(),
        lambda: {("flux", k**2): [3 * (k / np.tanh(k) - 1) / k**2] for k in (10, 100)},
    )


def _wedge(name: str, angle: float, radius: float | None) -> Named:
    def sine(x: Array) -> Array:
        return np.sin(np.arctan2(x[1], x[0]) % (2 * np.pi) * np.pi / angle)

    return Named(
        name,
        lambda: fr.Search(fr.wedge(angle, radius), ["lower", "upper"]),
        fr.OnSphere(1, weight=sine),
        lambda: _everything(fr.exact.wedge(angle, 1, radius)),
    )


def _window(name: str, dim: int, half_angle: float, start: Any, mfpt: Callable) -> Named:
    sphere, pole = fr.disk if dim == 2 else fr.ball, np.eye(dim)[0]
    cell = sphere(0 * pole, 1).with_patch("window", sphere(pole, 2 * np.sin(half_angle / 2)))
    return Named(name, lambda: fr.Search(cell, ["window"]), start, lambda: {"mfpt": mfpt()})


def _halves(shape: fr.Domain, upper: Callable[[Array], Array]) -> fr.Search:
    domain = shape.with_boundary("a", upper).with_boundary("b", lambda x: ~upper(x))
    return fr.Search(domain, ["a", "b"])


def _singular() -> Iterator[Named]:
    yield _wedge("infinite wedge π/3", np.pi / 3, None)
    yield _wedge("infinite wedge 0.48π", 0.48 * np.pi, None)
    yield _wedge("re-entrant wedge 3π/2", 1.5 * np.pi, 10)
    yield _wedge("slit disc", 2 * np.pi, 3)
    for angle in 0.2, 0.01:
        times = np.array([0.25, 0.125]) - np.log(np.sin(angle / 2))
        yield _window(f"disc, arc {angle}", 2, angle, [[0, 0], fr.Uniform()], lambda t=times: t)
    for angle in 0.1, 1.0:
        yield _window(
            f"ball, cap {angle}", 3, angle, [0, 0, 0], lambda a=angle: answers.cap_mfpt(a)
        )
    # Bornemann et al., The SIAM 100-Digit Challenge, problem 10.
    rare = 3.83758797925e-07
    yield Named(
        "10 × 1 rectangle",
        lambda: _halves(fr.box([-5, 0], [5, 1]), lambda x: abs(x[0]) > 5 - 1e-9),
        [0, 0.5],
        lambda: {"splitting": [rare, 1 - rare]},
    )
    upper = 0.5 + np.arctan(2 * 0.1 / (1 - 0.8**2 - 0.1**2)) / np.pi
    yield Named(
        "disc, touching halves",
        lambda: _halves(fr.disk([0, 0], 1), lambda x: x[1] > 0),
        [0.8, 0.1],
        lambda: {"splitting": [upper, 1 - upper]},
    )
    north = answers.upper_hemisphere(0.4)
    yield Named(
        "ball, touching halves",
        lambda: fr.Search(
            fr.ball([0, 0, 0], 1).with_patch("north", fr.box([-2, -2, 0], [2, 2, 2])),
            ["north", "ball"],
        ),
        [0, 0, 0.4],
        lambda: {"splitting": [north, 1 - north]},
    )


def _absorbing(name: str, shape: fr.Domain, start: Any, known: Callable) -> Named:
    return Named(name, lambda: fr.Search(shape, shape.boundaries), start, known)


def _shapes() -> Iterator[Named]:
    for name, make, radii in (
        ("ellipse", fr.ellipse, [1, 4]),
        ("ellipsoid", fr.ellipsoid, [1, 2, 3]),
    ):
        axes, x = np.array(radii), 0.45 * np.array(radii)
        mfpt = (1 - ((x / axes) ** 2).sum()) / (2 * (1 / axes**2).sum())
        yield _absorbing(name, make(0 * axes, axes), x, lambda t=mfpt: {"mfpt": t})
    # In an equilateral triangle, T is the product of the distances to the sides over the height.
    height, (a, b) = np.sqrt(3) / 2, (0.3, 0.2)
    triangle = b * (height * a - b / 2) * (height * (1 - a) - b / 2) / height
    corners = np.array([[0, 0], [1, 0], [0.5, height]])
    yield _absorbing("triangle", fr.polygon(corners), [a, b], lambda: {"mfpt": triangle})
    for name, point in ("square", np.array([0.3, 0.15])), ("cube", np.array([0.3, 0.6, 0.2])):
        yield _absorbing(
            name,
            fr.box(0 * point, 0 * point + 1),
            point,
            lambda x=point: {
                "mfpt": answers.box_survival_transform(0, x),
                ("flux", 20): [1 - 20 * answers.box_survival_transform(20, x)],
            },
        )
    yield _absorbing(
        "cylinder",
        fr.cylinder([0, 0, 0], [0, 0, 3], 1),
        [0.3, 0.4, 0.7],
        lambda: {"mfpt": answers.cylinder_mfpt(0.5, 0.7, 3)},
    )
    for name, sphere, formula, dim in (
        ("eccentric circles", fr.disk, answers.eccentric_circles, 2),
        ("eccentric spheres", fr.ball, answers.eccentric_spheres, 3),
    ):
        points = np.array([[-0.3, 0.2, 0.1], [0.8, 0.3, 0.1]])[:, :dim]
        inner = formula(points, 0.6, 0.3)
        cell = sphere(np.zeros(dim), 1, "outer") - sphere(0.6 * np.eye(dim)[0], 0.3, "inner")
        known = {"splitting": np.column_stack([1 - inner, inner])}
        yield _absorbing(name, cell, points, known.copy)


def _channel(dim: int, drift: float) -> Named:
    x = np.array([0.5 / abs(drift), 0.3, 0.98])

    def search() -> fr.Search:
        if dim == 1:
            return fr.Search(fr.shell(0, 1, 1), BOTH, drift=drift)
        box: fr.Domain = fr.box([0] * dim, [1] + [0.4] * (dim - 1))
        box = box.with_boundary("inner", lambda x: x[0] < 1e-9)
        box = box.with_boundary("outer", lambda x: x[0] > 1 - 1e-9)
        return fr.Search(box, BOTH, drift=drift * np.eye(dim)[0])

    known = {"splitting": answers.channel_flux(0, x, drift), "mfpt": answers.channel_mfpt(x, drift)}
    fluxes = {("flux", s): answers.channel_flux(s, x, drift) for s in (1, 5 * drift)}
    start = np.column_stack([x] + [0 * x + 0.13] * (dim - 1))
    return Named(f"channel {dim}D, Péclet {drift:g}", search, start, lambda: known | fluxes)


def _line(
    name: str, potential: Callable, diffusivity: Callable, breaks: tuple = ()
) -> Iterator[Named]:
    strip = fr.box([0, 0], [1, 0.3]).with_boundary("inner", lambda x: x[0] < 1e-9)
    for domain in [fr.shell(0, 1, 1)] + ([] if breaks else [strip]):
        yield Named(
            f"{name} {domain.dim}D",
            lambda domain=domain: fr.Search(  # type: ignore[misc]
                domain, ["inner"], lambda x: diffusivity(x[0]), potential=lambda x: potential(x[0])
            ),
            [0.7, 0.1][: domain.dim],
            lambda: {"mfpt": answers.line_mfpt(0.7, potential, diffusivity, breaks)},
        )


def _coefficients() -> Iterator[Named]:
    yield from (_channel(*each) for each in [(1, 1000), (2, 10), (2, 1000), (3, 10)])
    yield from _line("harmonic well", lambda x: 20 * (x - 0.6) ** 2, np.ones_like)
    yield from _line("steep funnel", lambda x: 200 * x**2, np.ones_like)
    yield from _line("graded diffusivity", np.zeros_like, lambda x: 0.02 + x**2)
    yield from _line("hidden interface", np.zeros_like, lambda x: 1 + 30 * (x > 0.376), (0.376,))
    yield Named(
        "against Péclet 25",
        lambda: fr.Search(fr.shell(0, 1, 1), ["inner"], drift=25),
        1.0,
        lambda: {"mfpt": (np.expm1(25) - 25) / 25**2},
    )
    yield Named(
        "layered disc",
        lambda: fr.Search(
            fr.disk([0, 0], 2, "rim") | fr.disk([0, 0], 1, "core"),
            ["rim"],
            {"core": 0.01, "rim": 1},
        ),
        [0.5, 0],
        lambda: {"mfpt": (4 - 1) / 4 + (1 - 0.25) / 0.04},
    )


def _networks() -> Iterator[Named]:
    for drift in -3, 1000:
        yield Named(
            f"side branch, drift {drift}",
            lambda v=drift: fr.Search(  # type: ignore[misc]
                fr.side_branch(1 / 3, 2 / 3, 1), ["target"], drift={"backbone": v}
            ),
            fr.Node("source"),
            lambda v=drift: _everything(fr.exact.side_branch(1 / 3, 2 / 3, 1, v), (1, 1e3)),  # type: ignore[misc]
        )
    yield Named(
        "Cayley tree near critical",
        lambda: fr.Search(fr.cayley_tree(3), ["root"], drift=-0.7),
        fr.OnEdge("trunk", 0.5),
        lambda: _everything(fr.exact.cayley_tree(3, 0.5, -0.7), (1e-4, 1)),
    )
    yield Named(
        "Cayley tree, transient",
        lambda: fr.Search(fr.cayley_tree(3), ["root"]),
        fr.OnEdge("trunk", 0.5),
        lambda: {"splitting": [0.75], ("flux", 1): [0.550333389188]},
    )
    ring = nx.cycle_graph(7)
    nx.set_edge_attributes(ring, 1 / 7, "length")
    yield Named(
        "ring",
        lambda: fr.Search(fr.from_networkx(ring), [0]),
        fr.OnEdge((2, 3), 0.01),
        lambda: {
            ("flux", s): answers.channel_flux(s, np.array([2 / 7 + 0.01]), 0).sum(1)
            for s in (3, 300)
        },
    )


def _question(key: Any, known: Any) -> Question:
    exact = np.asarray(known, dtype=float)
    if not isinstance(key, str):
        return Question(key[0], exact, argument=key[1])
    if key in ("mean", "fano"):
        scale = exact.sum(-1, keepdims=True) if key == "mean" else exact
        return Question(key, exact, scale, of=_stock, label="accumulate")
    return Question(key, exact, 1.0 if key == "splitting" else exact)


def _stock(passage: fr.FirstPassage) -> fr.Accumulation:
    return fr.accumulate(passage, 1.0, DELAY)


def problems(pattern: str = "") -> Iterator[Problem]:
    """Those whose names match, each at three tolerances."""
    for each in *_shells(), *_singular(), *_shapes(), *_coefficients(), *_networks():
        if re.search(pattern, each.name):
            search = cache(each.search)
            asked = [_question(*item) for item in each.known().items()]
            for tol in _TOLERANCES[search().domain.dim]:
                yield Problem(each.name, search, each.start, {"tol": tol}, asked)
