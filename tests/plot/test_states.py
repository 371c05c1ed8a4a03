"""Maps of a state on a boundary are drawn and exported on that boundary."""

import meshio
import numpy as np
import pytest

import fem_resacc as fr


def sliding(domain):
    states = {"free": fr.State(), "sliding": fr.State(0.5, on="wall", absorption={"use": 2.0})}
    rates = {("free", "sliding"): 5.0, ("sliding", "free"): 2.0}
    return fr.Search(domain, states=states, switching=rates).solve(fr.Uniform(), 0.03)


@pytest.mark.parametrize(("dim", "kind"), [(2, "line"), (3, "triangle")])
def test_a_map_on_a_boundary(dim, kind, tmp_path):
    held = fr.field(sliding(fr.box([0] * dim, [1] * dim, "wall")), "occupancy", state="sliding")
    assert held.integral() == pytest.approx(1 / 2, rel=0.03)
    ax = fr.plot.field(held)
    ax.figure.draw_without_rendering()
    assert ax.has_data() and (ax.name == "3d") == (dim == 3)
    grid = meshio.read(fr.export(tmp_path / "held.vtu", held))
    assert list(grid.cells_dict) == [kind]
    assert np.array_equal(grid.point_data[held.name], held.values)


def test_maps_on_a_boundary_share_a_file_but_not_with_the_bulk(tmp_path):
    passage = sliding(fr.disk([0, 0], 1, "wall"))
    maps = [fr.field(passage, name, state="sliding") for name in ("mfpt", "occupancy")]
    assert len(meshio.read(fr.export(tmp_path / "wall.vtu", maps)).point_data) == 4
    with pytest.raises(fr.InputError, match="cannot share a grid"):
        fr.export(tmp_path / "both.vtu", [maps[0], fr.field(passage, "mfpt")])
