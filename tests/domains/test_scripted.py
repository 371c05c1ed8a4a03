"""Geometry from pygmsh, and living beside a user's own Gmsh model."""

import signal

import pytest
from numpy.testing import assert_allclose

import fem_resacc as fr


def ring(size=1.0, centre=0.0):
    def build(geo):
        outer, inner = (geo.add_disk([centre, 0], radius * size) for radius in (3, 1))
        geo.add_physical(geo.boolean_difference(outer, inner), "cytosol")

    return fr.from_pygmsh(build).with_boundary(
        "inner", lambda x: abs(x[0] + 1j * x[1] - centre) < 2 * size
    )


@pytest.mark.parametrize(("size", "centre"), [(1, 0), (1e-6, 0), (1, 1e4)])
def test_curved_geometry_in_any_units(size, centre):
    domain = ring(size, centre)
    assert domain.regions == ("cytosol",)
    passage = fr.Search(domain, ["inner"], size**2).solve([centre, 1.5 * size], 1e-6)
    exact = fr.exact.shell(1, 3, 1.5, 2, targets=["inner"])
    assert_allclose(passage.flux(1), exact.flux(1), atol=1e-6)
    assert_allclose(passage.mfpt, exact.mfpt, 1e-6)


def test_physical_groups_of_a_solid():
    def build(geo):
        base = geo.add_polygon([[0, 0, 0], [1, 0, 0], [0, 1, 0]])
        top, _, _ = geo.extrude(base, [0, 0, 2])
        geo.add_physical(top, "lid")

    prism = fr.from_pygmsh(build)
    assert set(prism.boundaries) == {"lid", "boundary"}
    assert fr.Search(prism, ["lid"]).solve([0.2, 0.2, 1]).mfpt == pytest.approx(1.5)


def test_an_empty_script_is_refused():
    with pytest.raises(fr.InputError):
        _ = fr.from_pygmsh(lambda geo: None).measure


def test_a_users_open_model_survives():
    import gmsh

    handler = signal.getsignal(signal.SIGINT)
    gmsh.initialize(interruptible=False)
    try:
        gmsh.model.add("mine")
        gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1)
        gmsh.model.occ.synchronize()
        gmsh.option.setNumber("Mesh.ElementOrder", 2)
        models, entities = gmsh.model.list(), gmsh.model.getEntities()
        assert fr.Search(fr.disk([0, 0], 2), ["disk"]).solve([0, 0]).mfpt == pytest.approx(1, 1e-3)
        assert "inner" in ring().boundaries
        assert (gmsh.model.list(), gmsh.model.getCurrent()) == (models, "mine")
        assert gmsh.model.getEntities() == entities
        assert gmsh.option.getNumber("Mesh.ElementOrder") == 2
    finally:
        gmsh.finalize()
    assert signal.getsignal(signal.SIGINT) is handler


def test_a_script_keeps_its_variables_or_says_that_they_changed():
    def mean_time(disk):
        return fr.Search(disk, ["boundary"]).solve([0, 0], mesh_size=0.3).mfpt

    radius, radii = 1.0, [1.0]
    rebound = fr.from_pygmsh(lambda geo: geo.add_disk([0, 0], radius))
    altered = fr.from_pygmsh(lambda geo: geo.add_disk([0, 0], radii[0]))
    radius = radii[0] = 1.01
    assert mean_time(rebound) == pytest.approx(1 / 4, rel=1e-3)
    with pytest.raises(fr.InputError, match="builds another shape"):
        mean_time(altered)
