"""Shapes on which Gmsh's first mesh folds or fails."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr
from fem_resacc.mesh import curving
from fem_resacc.mesh.mesh import make_mesh
from fem_resacc.mesh.request import MeshRequest
from fem_resacc.meshing.cad import generation
from fem_resacc.meshing.cad.smoothing import smoothed
from fem_resacc.meshing.gmsh_session import generate, gmsh_model


def test_a_cell_with_two_sides_on_a_curve_is_mended():
    angles = np.radians([0, 30, 60])
    points = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    arc = np.array([[0, 1], [1, 2]])
    straight = make_mesh(points, np.array([[0, 1, 2], [0, 2, 3]]), boundaries={"arc": arc})
    carriers = {2: [(arc, curving.onto_ellipsoid(np.zeros(2), 1.0))]}
    assert curving.curved(straight, 10, carriers).jacobian_ratios().min() < 1e-6
    mended = curving.curved(smoothed(straight, carriers), 10, carriers)
    assert mended.jacobian_ratios().min() > 0.15
    assert_allclose(mended.volumes.sum(), np.pi / 6, rtol=1e-10)
    assert mended.boundaries["arc"].tolist() == arc.tolist()


def test_a_crowd_of_vesicles_has_its_volume():
    cell = fr.box([0, 0, 0], [5, 3, 2], "wall")
    for i, corner in enumerate(np.ndindex(5, 3, 2)):
        cell -= fr.ball(np.add(corner, 0.5), 0.2, f"vesicle {i}")
    assert_allclose(30 - cell.measure, 30 * 4 / 3 * np.pi * 0.2**3, rtol=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_crossing_rods_and_their_complement_fill_the_box(seed):
    generator = np.random.default_rng(seed)
    box, ends = fr.box([-2] * 3, [2] * 3), generator.uniform(-1.2, 1.2, (4, 2, 3))
    a, b, c, d = (fr.cylinder(*pair, generator.uniform(0.2, 0.5)) for pair in ends)
    rods = a | b | c | d
    assert_allclose((box - rods).measure + rods.measure, 64, rtol=1e-5)


def test_gmsh_still_meshes_after_a_failure():
    with gmsh_model("mesh") as gmsh:
        occ = gmsh.model.occ
        boxes = [(3, occ.addBox(0, 0, 0, 1, 1, 1)), (3, occ.addBox(0.53, 0.31, 0.27, 1, 1, 1))]
        shells = [occ.getSurfaceLoops(tag)[0][0] for _, tag in boxes]
        crossed = occ.addVolume(shells)
        occ.remove(boxes)
        occ.synchronize()
        with pytest.raises(Exception, match="surfaces cross"):
            generate(gmsh, 3)
        occ.remove([(3, crossed)], recursive=True)
        occ.synchronize()
        assert_allclose(fr.ball([0, 0, 0], 1).measure, 4 / 3 * np.pi, rtol=1e-5)


def test_a_long_ellipsoid_holds_an_organelle_off_its_axis():
    cell = fr.ellipsoid([0, 0, 0], [10, 1, 1]) - fr.ball([1, 0.3, 0], 0.3)
    assert_allclose(cell.measure, 4 / 3 * np.pi * (10 - 0.3**3), rtol=1e-5)


def test_nested_bodies_lie_in_the_right_regions():
    cell = fr.box([0, 0, 0], [4, 2, 2], "left") | fr.box([3, 0, 0], [6, 2, 2], "right")
    cell = (cell | fr.ball([5, 1, 1], 0.8, "nucleus")) - fr.ball([5.2, 1, 1.1], 0.1, "spot")
    mesh = (cell - fr.box([1, 0.5, 0.5], [2, 1, 1], "block"))._geometry.default_mesh
    volumes = {name: mesh.volumes[cells].sum() for name, cells in mesh.regions.items()}
    nucleus, spot = 4 / 3 * np.pi * np.array([0.8, 0.1]) ** 3
    expected = {"left": 11.75, "right": 12 - nucleus, "nucleus": nucleus - spot}
    assert volumes == pytest.approx(expected, rel=1e-5)


def test_parts_of_one_region_may_be_tangent_inside_it():
    ends = [0, 0, 0], [0, 0, 3]
    rod = fr.cylinder(*ends, 1, "rod") | fr.ball(ends[0], 1, "rod") | fr.ball(ends[1], 1, "rod")
    cell = rod - fr.ball([0.4, 0, 1.5], 0.2)
    assert_allclose(cell.measure, 3 * np.pi + 4 / 3 * np.pi * (1 - 0.2**3), rtol=1e-5)
    assert set(cell.boundaries) == {"rod", "ball"}


def test_equal_pipes_meet_in_a_tee():
    tee = fr.cylinder([-2, 0, 0], [2, 0, 0], 1, "a") | fr.cylinder([0, 0, 0], [0, 2, 0], 1, "b")
    assert_allclose(tee.measure, 6 * np.pi - 8 / 3, rtol=1e-5)


def test_regions_that_are_tangent_along_a_curve_are_refused_with_the_cure(monkeypatch):
    # Whether the cells in such a wedge fold is a matter of luck, so count flat ones as folded.
    monkeypatch.setattr(generation, "_FOLDED", 0.01)
    rod = fr.cylinder([0, 0, 0], [0, 0, 3], 1) | fr.ball([0, 0, 0], 1)
    with pytest.raises(fr.InputError, match="tangent along a curve.*same name"):
        (rod - fr.ball([0.4, 0, 1.5], 0.2)).to_meshio()


def test_a_gap_as_thin_as_its_walls_bulge_needs_few_cells():
    mesh = (fr.ball([0, 0, 0], 1) - fr.ball([0.01, 0.02, 0.03], 0.8, "core"))._geometry.default_mesh
    assert len(mesh.cells) < 400
    assert mesh.jacobian_ratios().min() > 0.1
    assert_allclose(mesh.volumes.sum(), 4 / 3 * np.pi * (1 - 0.8**3), rtol=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_names_are_known_without_a_mesh_and_survive_the_loss_of_regions(dim):
    ball, axes = fr.ball if dim == 3 else fr.disk, np.eye(dim)
    cell = ball(0 * axes[0], 1, "left") | ball(1.2 * axes[0], 0.8, "right")
    cell = (cell | ball(1.3 * axes[0], 0.3, "nucleus")) - ball(0.5 * axes[1], 0.1, "trap")
    cell = cell.with_patch("pore", ball(-axes[-1], 0.2))
    names = cell.boundaries, cell.regions
    assert "_outline" not in vars(cell)
    assert names == (("left", "right", "trap", "pore"), ("left", "right", "nucleus"))
    divided, whole = cell._geometry.default_mesh, cell._geometry.undivided.default_mesh
    assert names == (tuple(divided.boundaries), tuple(divided.regions))
    assert (tuple(whole.boundaries), len(whole.regions)) == (names[0], 1)
    assert len(whole.cells) < len(divided.cells)
    assert_allclose(whole.volumes.sum(), divided.volumes.sum(), rtol=1e-5)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_finer_mesh_is_finer_beside_a_hole_too(dim):
    ball, axes = fr.ball if dim == 3 else fr.disk, np.eye(dim)
    centre = 0.6 * axes[0]
    cell = (ball(0 * centre, 1) | ball(-0.5 * axes[1], 0.3, "nucleus")) - ball(centre, 0.1, "trap")

    def wide_step(mesh):
        distances = np.linalg.norm(mesh.corners + mesh.origin - centre, axis=2)
        return np.quantile(np.log(distances.max(1) / distances.min(1)), 0.95)

    fine = cell._geometry.mesh(MeshRequest(fineness=1.6))
    assert wide_step(fine) < wide_step(cell._geometry.default_mesh) / 1.3
    unit = np.pi if dim == 2 else 4 * np.pi / 3
    assert_allclose(fine.volumes.sum(), unit * (1 - 0.1**dim), rtol=1e-5)
    assert_allclose(fine.volumes[fine.regions["nucleus"]].sum(), unit * 0.3**dim, rtol=1e-5)


@pytest.mark.parametrize("centre", [[0.3, 0, 1.9], [0.1, 0, 2], [0, 0, 1.6]])
def test_a_hole_is_not_cut_by_a_surface_that_is_left_out(centre):
    neck = fr.cylinder([0, 0, 0], [0, 0, 2], 0.2, "neck")
    spine = fr.ball([0, 0, 2], 0.9, "head") | neck | fr.ball([0.1, 0.3, 2], 0.2, "core")
    mesh = (spine - fr.ball(centre, 0.25, "trap"))._geometry.undivided.default_mesh
    assert set(mesh.boundaries) == {"head", "neck", "trap"}
    assert len(mesh.boundaries["trap"]) in (20, 34)  # a whole sphere, with or without a collar
    rim = np.sqrt(0.9**2 - 0.2**2)
    stalk = np.pi * (0.2**2 * (2 - rim) - (0.9 - rim) ** 2 * (1.8 + rim) / 3)
    assert_allclose(mesh.volumes.sum(), 4 / 3 * np.pi * (0.9**3 - 0.25**3) + stalk, rtol=1e-5)
