"""Diffusion within surfaces and curves, against closed forms."""

import json
from pathlib import Path

import numpy as np
import pytest

import fem_resacc as fr

REFERENCE = json.loads(Path(__file__).with_name("reference.json").read_text())
BALL = fr.ball([0, 0, 0], 1)
CAP = fr.ball([0, 0, 1], 2 * np.sin(0.1))
SQUARE = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])


def membrane(points, cells, **names):
    return fr.from_arrays(points, cells, membrane=True, **names)


def test_sphere_with_a_cap():
    known = REFERENCE[
        "membrane: unit sphere, absorbing cap of half-angle 0.2, start at polar angle 2"
    ]
    search = fr.Search(BALL.surface().with_patch("cap", CAP), ["cap"])
    passage = search.solve([np.sin(2), 0, np.cos(2)], tol=1e-6)
    assert passage.mfpt == pytest.approx(known["mfpt"], rel=1e-6)
    assert passage.flux(1) == pytest.approx(known["flux(1)"], abs=1e-6)
    assert passage.flux(10) == pytest.approx(known["flux(10)"], abs=1e-6)


def test_a_start_is_moved_onto_the_membrane_only_if_close():
    domain = BALL.with_patch("cap", CAP).surface("ball")
    assert (domain.dim, domain.boundaries, domain.regions) == (2, ("cap",), ("ball",))
    search = fr.Search(domain, ["cap"])
    times = search.solve([[0, 0, -1.02], [0.99, 0, 0], [np.sin(0.2), 0, np.cos(0.2)]]).mfpt
    exact = 2 * np.log(np.sin([np.pi / 2, np.pi / 4, 0.1]) / np.sin(0.1))
    assert times == pytest.approx(exact, rel=1e-3, abs=1e-9)
    with pytest.raises(fr.InputError, match="not on the membrane"):
        search.solve([0.5, 0, 0])


def test_only_the_tangential_drift_acts_on_a_tube():
    tube = fr.cylinder([0, 0, 0], [0, 0, 2], 0.5).with_boundary("top", lambda x: x[2] > 2 - 1e-9)
    tube = tube.with_boundary("bottom", lambda x: x[2] < 1e-9)
    tube = tube.with_boundary("side", lambda x: abs(x[2] - 1) < 1 - 1e-9).surface("side")
    search = fr.Search(tube, ["top", "bottom"], drift=lambda x: [5 * x[0], 5 * x[1], 1 + 0 * x[2]])
    top = search.solve([0.5, 0, 0.5], tol=1e-5).splitting[0]
    assert top == pytest.approx(np.expm1(-0.5) / np.expm1(-2), abs=1e-5)


def test_the_outline_of_a_disk():
    ring = fr.disk([0, 0], 1).surface().with_patch("gap", fr.disk([1, 0], 2 * np.sin(0.25)))
    passage = fr.Search(ring, ["gap"]).solve([0, 1], tol=1e-8)
    assert passage.mfpt == pytest.approx((np.pi / 2 - 0.5) * (3 * np.pi / 2 - 0.5) / 2, rel=1e-8)


def test_three_sheets_on_one_edge_act_as_a_star_of_lines():
    tips = [[1, 0], [-1, 1], [0, -3]]
    points = np.array([[*tip, z] for tip in [[0, 0], *tips] for z in (0.0, 1.0)])
    cells = [cell for k in (2, 4, 6) for cell in ([0, 1, k], [1, k, k + 1])]
    domain = membrane(points, cells, boundaries={str(k): [[k, k + 1]] for k in (2, 4, 6)})
    splitting = fr.Search(domain, ["2", "4", "6"]).solve([0, 0, 0.3], tol=1e-8).splitting
    conductances = 1 / np.linalg.norm(tips, axis=1)
    assert splitting == pytest.approx(conductances / conductances.sum(), abs=1e-8)


def test_a_t_junction_is_no_wall():
    points = np.vstack([SQUARE, [[1, 0.4, 0], [1, 0, 1], [1, 1, 1]]])
    cells = [[0, 1, 2], [0, 2, 3], [1, 4, 5], [4, 5, 6], [4, 2, 6]]
    domain = membrane(points, cells, boundaries={"end": [[0, 3]]})
    assert fr.Search(domain, ["end"]).solve([1, 0.5, 1]).mfpt == pytest.approx(2)


def test_no_searcher_passes_through_a_point():
    points = np.vstack([SQUARE[:3], [[-1, 0, 1], [-1, -1, 1]]])
    domain = membrane(points, [[0, 1, 2], [0, 3, 4]], boundaries={"end": [[1, 2]]})
    with pytest.raises(fr.InputError, match="can reach no target"):
        fr.Search(domain, ["end"]).solve(points[[0, 3, 4]].mean(0))


def test_a_hole_in_an_imported_membrane():
    angles = np.linspace(0, 2 * np.pi, 200, endpoint=False)
    rim = np.column_stack([np.cos(angles), 0.6 * np.sin(angles), 0.8 * np.sin(angles)])
    fan = [[200, i, (i + 1) % 200] for i in range(200)]
    domain = membrane(np.vstack([rim, [0, 0, 0]]), fan).with_patch("hole", fr.ball([0, 0, 0], 0.01))
    splitting = fr.Search(domain, ["hole", "rim"]).solve([0.1, 0, 0]).splitting
    assert splitting == pytest.approx([0.5, 0.5], abs=1e-3)


def test_open_spine(data):
    known = REFERENCE["membrane: data/open_spine.ply, its rim absorbing, uniform start"]
    spine = fr.read(data / "open_spine.ply", membrane=True)
    assert spine.measure == pytest.approx(known["area"], rel=1e-7)
    assert fr.Search(spine, ["rim"]).solve(fr.Uniform()).mfpt == pytest.approx(known["mfpt"], 1e-3)


def test_refusals():
    with pytest.raises(fr.InputError, match="has a surface"):
        BALL.surface().surface()
    with pytest.raises(fr.InputError, match="'bal'"):
        BALL.surface("bal")
    with pytest.raises(fr.InputError, match="OnSphere"):
        fr.Search(BALL.surface().with_patch("cap", CAP), ["cap"]).solve(fr.OnSphere(1))
