"""Which kinds of our objects still give their digests of store format 1.

Each specimen is listed with the digest that release 0.1.0 gave it. While that is reproduced, a
mismatch that involves only such kinds is a change by the user, however small.
"""

from collections.abc import Callable
from typing import Any

from ...domains.cayley import cayley_tree
from ...domains.primitives import ball, box, cylinder, disk, ellipse, polygon
from ...domains.shell import shell
from ...domains.wedge import wedge
from ...renewal.delays import Exponential, Fixed, Gamma
from ...search import Search
from ...starts import Node, OnEdge, OnSphere, Uniform


def _shapes() -> list[Any]:
    plane = (box([0, 0], [3, 2]) | disk([3, 1], 1)) - ellipse([1, 1], [0.5, 0.25], "hole")
    return [
        plane,
        ball([0, 0, 0], 2) & cylinder([0, 0, -3], [0, 0, 3], 1),
        shell(1, 2, 2),
        disk([0, 0], 1),
    ]


def _polygons() -> list[Any]:
    closed, aligned = [[0, 0], [0, 2], [3, 0], [0, 0]], [[0, 0], [2, 0], [4, 0], [0, 4]]
    return [polygon(closed), polygon(aligned, "a") - disk([1, 1], 0.5)]


def _search() -> Search:
    return Search(shell(1, 2, 1), ["inner", "outer"], {"domain": 2}, 0.5, abs, {"inner": 3}, 0.25)


SPECIMENS: dict[str, Callable[[], Any]] = {
    "d9607f8a5c42e047": lambda: [Gamma(1, 2), Exponential(3), Fixed(4)],
    "731d4617f829c093": lambda: [Node("a"), OnEdge((1, 2), 0.5), Uniform("a"), OnSphere(1, [0, 0])],
    "f3fdda683ab524d9": lambda: [wedge(1), wedge(1, 2), cayley_tree(3)],
    "67eff09bf3433248": lambda: shell(1, 2, 1),
    "5a784cef5ec204dc": _shapes,
    "5b59f752bff9d375": _polygons,
    "bb6b583f319a7b6a": _search,
}
