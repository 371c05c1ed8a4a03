"""The kinds of object that are sure to give their digests of store format 1 do give them.

Each specimen is listed with the start of the digest that release 0.1.0 gave it.
"""

import pytest

import fem_resacc as fr
from fem_resacc.sweeps.identity import format_1


def _shapes():
    plane = (fr.box([0, 0], [3, 2]) | fr.disk([3, 1], 1)) - fr.ellipse([1, 1], [0.5, 0.25], "hole")
    return [
        plane,
        fr.ball([0, 0, 0], 2) & fr.cylinder([0, 0, -3], [0, 0, 3], 1),
        fr.shell(1, 2, 2),
        fr.disk([0, 0], 1),
    ]


def _polygons():
    closed, aligned = [[0, 0], [0, 2], [3, 0], [0, 0]], [[0, 0], [2, 0], [4, 0], [0, 4]]
    return [fr.polygon(closed), fr.polygon(aligned, "a") - fr.disk([1, 1], 0.5)]


def _search():
    return fr.Search(
        fr.shell(1, 2, 1), ["inner", "outer"], {"domain": 2}, 0.5, abs, {"inner": 3}, 0.25
    )


SPECIMENS = {
    "d9607f8a5c42e047": lambda: [fr.Gamma(1, 2), fr.Exponential(3), fr.Fixed(4)],
    "731d4617f829c093": lambda: [
        fr.Node("a"),
        fr.OnEdge((1, 2), 0.5),
        fr.Uniform("a"),
        fr.OnSphere(1, [0, 0]),
    ],
    "f3fdda683ab524d9": lambda: [fr.wedge(1), fr.wedge(1, 2), fr.cayley_tree(3)],
    "67eff09bf3433248": lambda: fr.shell(1, 2, 1),
    "5a784cef5ec204dc": _shapes,
    "5b59f752bff9d375": _polygons,
    "bb6b583f319a7b6a": _search,
}


def walked(specimen):
    walk = format_1._Walk()
    return walk.of(specimen()).hex(), walk.kinds


@pytest.mark.parametrize("digest", SPECIMENS)
def test_a_specimen_keeps_its_digest(digest):
    assert walked(SPECIMENS[digest])[0].startswith(digest)


def test_every_sure_kind_has_a_specimen():
    assert set().union(*(walked(each)[1] for each in SPECIMENS.values())) == format_1._SURE
