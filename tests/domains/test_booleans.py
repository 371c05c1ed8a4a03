"""Booleans, patches and conditions in 3D agree with the shapes' own membership."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from cases.solids import parts
from cases.solids.models import Model
from fem_resacc.domains.domain import geometry_of
from fem_resacc.mesh.membranes import boundary_mesh
from fem_resacc.meshing.cad import generation

HEAD = parts.ellipsoid("head", np.zeros(3), [0.44, 0.35, 0.44])
TIP = parts.ball("tip", np.array([0.01, 0.35, 0.14]), 0.19)
CUBE = fr.box([0] * 3, [4] * 3)


def measures(mesh):
    return {name: mesh.measures[cells].sum() for name, cells in mesh.regions.items()}


@pytest.mark.parametrize("model", [Model([HEAD], [TIP], [], []), Model([HEAD, TIP], [], [], [])])
def test_an_intersection_that_opencascade_misses_is_cut(model):
    mesh = geometry_of(model.domain()).default_mesh
    assert measures(mesh) == pytest.approx(model.volumes(), rel=2e-3)
    assert measures(boundary_mesh(mesh)) == pytest.approx(model.areas(), rel=2e-3)


def test_a_ball_at_a_tip_takes_its_share():
    passage = fr.Search(HEAD.shape() | TIP.shape(), ["head", "tip"]).solve([0, 0.38, 0.14], 1e-2)
    assert_allclose(passage.splitting, [0.201, 0.799], atol=1e-2)


@pytest.mark.parametrize("names", ["regions", "boundaries"])
def test_misplaced_names_are_refused(monkeypatch, names):
    build = generation.build

    def swapping(*arguments):
        model = build(*arguments)
        named = getattr(model, names)
        return replace(model, **{names: dict(zip(named, reversed(named.values())))})

    monkeypatch.setattr(generation, "build", swapping)
    with pytest.raises(fr.InputError, match="could not be combined"):
        _ = geometry_of(CUBE | fr.ball([4, 2, 2], 1)).default_mesh


def test_a_patch_with_a_thin_margin():
    radius, height, margin = 0.76, 0.2, 1e-3
    block = CUBE - fr.ball([1.3, 1.49, 3.44], radius)
    mesh = geometry_of(block.with_patch("top", fr.box([-1, -1, 4 - margin], [5] * 3))).default_mesh
    volume = 64 - np.pi * (4 / 3 * radius**3 - height**2 * (radius - height / 3))
    area = 16 - np.pi * height * (2 * radius - height) + margin * (16 + 2 * np.pi * radius)
    assert_allclose(
        [mesh.measures.sum(), measures(boundary_mesh(mesh))["top"]], [volume, area], 1e-6
    )


def test_cells_that_stay_folded_are_soon_refused(monkeypatch):
    skins, skin_of = [], generation.skin_of
    monkeypatch.setattr(generation, "skin_of", lambda *given: skins.append(1) or skin_of(*given))
    with pytest.raises(fr.InputError, match="could not be meshed"):
        _ = (fr.ellipsoid([0] * 3, [95, 1, 1]) - fr.box([95 / 3, 0.3, -2], [95 / 2, 2, 2])).measure
    assert len(skins) <= 4


@pytest.mark.parametrize("power", [2, 4])
def test_a_small_window_does_not_hide_behind_a_large_one(power):
    """The round window has a plane rim, and the squarish one has none."""
    centre, radius = np.array([4, 1.9, 2.1]), 0.25
    window = 4 * radius**2 * {2: np.pi / 4, 4: 0.927037}[power]
    cube = CUBE.with_boundary(
        "p", lambda x: (x[2] > 3) | (((x.T - centre) ** power).sum(1) < radius**power)
    )
    mesh = geometry_of(cube).default_mesh
    miss = abs((measures(boundary_mesh(mesh))["p"] - 32) / window - 1)
    assert miss < 0.06
    assert miss / 2 < 1.5 * mesh.distortion + 1e-5


def test_a_start_beside_a_small_window():
    """The mean time is that with the window as a patch, which is cut exactly."""
    centre, radius = np.array([0.6, 0.48, -0.64]), 0.05
    cell = fr.ball([0, 0, 0], 1).with_boundary(
        "p", lambda x: (x[2] > 0.9) | (((x.T - centre) ** 2).sum(1) < radius**2)
    )
    assert_allclose(fr.Search(cell, ["p"]).solve(centre * (1 - radius), 1e-2).mfpt, 1.1432, 1e-2)


@pytest.mark.parametrize("where", [lambda x: x[0] > 0 and x[1] > 0, lambda x: x[3] > 0])
def test_a_faulty_condition_is_explained(where):
    with pytest.raises(fr.InputError, match="join conditions"):
        CUBE.with_boundary("p", where)


def test_shapes_combine_before_their_parts_are_named():
    named = CUBE.with_patch("p", fr.ball([0, 0, 0], 1))
    for first, second in (named, CUBE), (CUBE, named):
        with pytest.raises(fr.InputError, match="Combine them first"):
            _ = first - second


def test_a_prism_on_a_spline():
    angles = np.linspace(0, 2 * np.pi, 201)
    outline = (1 + 0.2 * np.cos(3 * angles)) * np.exp(1j * angles)

    def build(geo):
        points = [geo.add_point([z.real, z.imag, 0]) for z in outline[:-1]]
        loop = geo.add_curve_loop([geo.add_spline([*points, points[0]])])
        geo.extrude(geo.add_plane_surface(loop), [0, 0, 1])

    assert_allclose(fr.from_pygmsh(build).measure, np.pi * 1.02, rtol=1e-3)
