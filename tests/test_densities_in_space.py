"""Landing and occupancy on a 3D mesh, against the Green's function of a cube."""

from itertools import product

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.special import erfc

import fem_resacc as fr

pytestmark = pytest.mark.study

START, TOL = np.array([0.3, 0.45, 0.6]), 0.01


def green(x, parting=0.02):
    """Ewald's sum: images up to the time `parting`, and modes after it."""
    total = np.zeros(len(x))
    for image in product(*[[(a, 1), (-a, -1), (2 - a, -1)] for a in START]):
        place, signs = np.transpose(image)
        r = np.linalg.norm(x - place, axis=1)
        total += signs.prod() * erfc(r / np.sqrt(4 * parting)) / (4 * np.pi * r)
    k = np.pi * np.arange(1, 9)
    modes = [2 * np.sin(x[:, [i]] * k) * np.sin(START[i] * k) for i in range(3)]
    rates = k[:, None, None] ** 2 + k[:, None] ** 2 + k**2
    weights = np.exp(-rates * parting) / rates
    return total + np.einsum("pi,pj,pk,ijk->p", *modes, weights, optimize=True)


@pytest.fixture(scope="module")
def passage():
    return fr.Search(fr.box([0, 0, 0], [1, 1, 1], "wall"), ["wall"]).solve(START, TOL)


def test_landing_is_the_normal_derivative(passage):
    landing, step = fr.field(passage, "landing"), 1e-5
    exact = green(landing.points.clip(step, 1 - step)) / step
    assert abs(landing.values - exact).max() < TOL * exact.max()
    assert landing.integral() == pytest.approx(1, rel=TOL)


def test_occupancy_is_the_greens_function_and_is_sliced_through_the_start(passage):
    occupancy = fr.field(passage, "occupancy")
    far = np.linalg.norm(occupancy.points - START, axis=1) > 0.175
    exact = green(occupancy.points[far])
    assert abs(occupancy.values[far] - exact).max() < TOL * exact.max()
    assert occupancy.integral() == pytest.approx(passage.mfpt, rel=TOL)
    # In the middle plane, 0.1 from the start, the map stays below 1 / (4π 0.1).
    ax = fr.plot.field(occupancy, ax=Figure().subplots())
    assert ax.collections[0].zmax > 2 / (4 * np.pi * 0.1)


def test_a_window_s_landing_map_in_space_keeps_its_integral():
    can = fr.cylinder([0, 0, 0], [0, 0, 1], 1).with_patch("pore", fr.ball([0, 0, 0], 0.1))
    landing = fr.field(fr.Search(can, ["pore"]).solve([0.3, 0, 0.5], 0.1), "landing", "pore")
    assert landing.integral() == pytest.approx(1, rel=0.01)
    # From afar it is the charge on a disc, 1 / (2π a √(a² − r²)).
    radii = np.hypot(*landing.points[:, :2].T)
    middle = landing.values[radii < 0.02]
    assert middle.mean() == pytest.approx(1 / (2 * np.pi * 0.01), rel=0.1)
