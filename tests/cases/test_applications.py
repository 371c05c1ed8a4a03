"""The demo and the applications, at reduced size, against independent answers."""

from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from reference import REFERENCE
from scipy.integrate import quad
from scipy.optimize import minimize_scalar
from scipy.special import comb, erf, iv, kv

import fem_resacc as fr
from cases import demo
from cases.applications import (
    gated_channel,
    membrane_clusters,
    motor_supply,
    neuron_tips,
    nuclear_import,
    nucleus_position,
    photoactivation,
    receptor_number,
    resetting_rate,
    saturating_synapses,
    spine,
    spine_escape,
    unbinding_rate,
)

MESHES = Path(__file__).parents[2] / "meshes"


def drawn_panels(figure):
    figure.draw_without_rendering()
    return sum(ax.has_data() for ax in figure.axes if ax.get_label() != "<colorbar>")


def test_demo():
    # Image charges: the potential of the nucleus, at 1, inside the earthed membrane.
    charge, place, chance = 1.0, 1.0, 0.0
    for _ in range(60):
        image, far = -charge * 3 / place, 9 / place
        chance += charge / abs(place + 1.5) + image / abs(far + 1.5)
        charge, place = -image / (far - 1), 1 + 1 / (far - 1)
    cell = demo.cell()
    stock = demo.solve(cell, tol=0.02)
    assert stock.mean[0] / stock.mean.sum() == pytest.approx(chance, abs=2e-3)
    assert drawn_panels(demo.draw(cell, stock)) == 3


def test_nucleus_position():
    offsets = [0.0, 1.0]
    central, shifted = stocks = nucleus_position.study(offsets, dim=2, tol=1e-5)
    expected = REFERENCE["shell dim=2 radii=1,3 r0=1.5 targets=inner,outer"]
    assert central.fano == pytest.approx(expected["fano"], rel=1e-5)
    # In bipolar coordinates the splitting is linear in ln|x − a| / |x − b|.
    a, b = np.roots([1, -9, 9])
    source, nucleus, membrane = np.log(abs((np.array([-1.5, 0, 3]) - a) / ([-1.5, 0, 3] - b)))
    share = (source - membrane) / (nucleus - membrane)
    assert shifted.rate[0] / shifted.rate.sum() == pytest.approx(share, abs=1e-5)
    assert drawn_panels(nucleus_position.draw(offsets, stocks)) == 3


def test_membrane_clusters():
    spacings = [20.0, 72.0]
    crowded, even = stocks = membrane_clusters.study(spacings)
    # z ↦ z⁵ takes five even arcs to a single one, five times as wide.
    time = 1 / 4 - np.log(np.sin(5 * membrane_clusters.HALF_ANGLE / 2)) / 5
    assert even.mean == pytest.approx([1 / 5 / (0.1 * (time + 0.1))] * 5, rel=1e-3)
    assert crowded.mean == pytest.approx(crowded.mean[::-1], rel=1e-3)
    assert crowded.mean[2] < crowded.mean[1] < crowded.mean[0] < even.mean[0]
    assert drawn_panels(membrane_clusters.draw(spacings, stocks)) == 3


def test_neuron_tips(tmp_path):
    path, speeds = neuron_tips.grow(tmp_path / "tree.swc", depth=3), [0.0, 2.0]
    diffusing, driven = stocks = neuron_tips.study(path, speeds)
    tree, soma = neuron_tips.skeleton(path)
    tips, distance = list(diffusing.targets), nx.get_node_attributes(tree, "distance")
    # Without drift the shares are the currents in a network of resistors.
    wires = nx.Graph((u, v, {"weight": 1 / (distance[v] - distance[u])}) for u, v in tree.edges)
    inner = [soma, *(set(tree) - {soma, *tips})]
    matrix, n = nx.laplacian_matrix(wires, inner + tips).toarray(), len(inner)
    currents = -np.linalg.solve(matrix[:n, :n], matrix[:n, n:])[0]
    assert diffusing.mean / diffusing.mean.sum() == pytest.approx(currents, abs=1e-6)
    # With a strong one, cargo never turns back, and divides equally at every fork.
    halved = [1 / np.prod([tree.out_degree[a] for a in nx.ancestors(tree, tip)]) for tip in tips]
    assert driven.mean / driven.mean.sum() == pytest.approx(halved, abs=1e-3)
    assert drawn_panels(neuron_tips.draw(path, speeds, stocks)) == 3


def test_resetting_rate():
    def mean(rate):
        k = np.sqrt(rate)
        start, target = (kv(0, k * r) * iv(1, 6 * k) + iv(0, k * r) * kv(1, 6 * k) for r in (3, 1))
        return 1 / (0.01 * ((target / start - 1) / rate + 0.1))

    rates = np.geomspace(0.2, 2, 7).tolist()
    stocks = resetting_rate.study(rates, [3.0])
    assert [stock.mean.item() for stock in stocks] == pytest.approx(mean(np.array(rates)), rel=1e-3)
    optimum = minimize_scalar(lambda rate: -mean(rate), bounds=(0.2, 2))
    assert np.ravel(resetting_rate.best(rates, stocks)) == pytest.approx(
        [optimum.x, -optimum.fun], rel=5e-3
    )
    assert drawn_panels(resetting_rate.draw(rates, [3.0], stocks)) == 2


def test_spine_script_on_a_channel():
    cytosol, passage, stock = spine.study(MESHES / "channel.msh", "left", "right", tol=1e-6)
    mean, cycle = 1 / (4 / 3 + 0.1), np.tanh(2) / 2 / 1.1
    assert passage.mfpt == pytest.approx(4 / 3)
    assert stock.fano == pytest.approx([1 + cycle / (1 - cycle) - mean])
    assert drawn_panels(spine.draw(cytosol, stock)) == 2


def test_spine_escape():
    head, neck, length = spine_escape.HEAD, spine_escape.NECK, spine_escape.LENGTH
    # On a surface of revolution, the mean of T is ∫ A² / (D C) ds over the whole area. C is the
    # circumference at the arc length s, and A the area beyond it.
    joint = np.pi - np.arcsin(neck / head)
    cap, tube = 2 * np.pi * head**2 * (1 - np.cos(joint)), 2 * np.pi * neck * length
    in_head = quad(lambda a: 2 * np.pi * head**4 * (1 - np.cos(a)) ** 2 / np.sin(a), 0, joint)[0]
    in_neck = ((cap + tube) ** 3 - cap**3) / (3 * (2 * np.pi * neck) ** 2)
    time = (in_head + in_neck) / (cap + tube) / spine_escape.DIFFUSIVITY
    passage = spine_escape.study(spine_escape.generate())
    assert passage.mfpt == pytest.approx(time, rel=1e-3)
    assert drawn_panels(spine_escape.draw(passage)) == 2


def test_receptor_number():
    # A small disc on a plane takes a / π, and the sphere's curvature adds the logarithm.
    rate = 0.05 / (np.pi + 0.05 * (np.log(2 * 0.05) - 3 / 2))
    rates, errors = receptor_number.study([1], radius=0.05, tol=1e-5)
    assert rates == pytest.approx([rate], rel=3e-3)
    assert drawn_panels(receptor_number.draw([1], rates, errors)) == 2


def test_nuclear_import():
    cell, core, diffusivity = (
        nuclear_import.CELL,
        nuclear_import.NUCLEUS,
        nuclear_import.DIFFUSIVITY,
    )
    rate, permeabilities = nuclear_import.UNLOADING, [0.5, np.inf]
    passages = nuclear_import.study(permeabilities, offset=0.0)
    # The cytosol, the envelope and the nucleus are resistances in series to this flux density.
    flux, k = (cell**3 - core**3) / (3 * core**2), np.sqrt(rate / diffusivity)
    cytosol = (cell**3 * (1 / core - 1 / cell) - (cell**2 - core**2) / 2) / (3 * diffusivity)
    nucleus = 1 / rate + flux / (diffusivity * (k / np.tanh(k * core) - 1 / core))
    times = cytosol + flux / np.array(permeabilities) + nucleus
    assert [passage.mfpt for passage in passages] == pytest.approx(times, rel=1e-3)
    supply = nuclear_import.CARRIERS / (times[0] + nuclear_import.DELAY.mean)
    late = nuclear_import.fill(passages[0], np.array([20 / nuclear_import.DEGRADATION]))
    assert late.mean.item() == pytest.approx(supply / nuclear_import.DEGRADATION, rel=1e-3)
    assert drawn_panels(nuclear_import.draw(permeabilities, passages)) == 3


def test_motor_supply(tmp_path):
    # A trunk that forks into two, all far longer than a run.
    rows = [(1, 1, 0, 0, 0, 1, -1)] + [(k + 1, 3, 10 * k, 0, 0, 1, k) for k in range(1, 11)]
    for first, side in (12, 1), (32, -1):
        rows += [
            (first + k, 3, 100, side * 10 * (k + 1), 0, 1, first + k - 1 if k else 11)
            for k in range(20)
        ]
    np.savetxt(path := tmp_path / "fork.swc", rows, "%d")
    supply = motor_supply.study(path, run_length=5.0)
    branches = np.isin(supply.motors.targets, [*range(13, 25), *range(33, 45)])
    motors, averaged, divided = (stock.mean[branches] for stock in supply)
    assert len(supply.motors.targets) == 48
    assert divided == pytest.approx(motors, rel=0.1)
    assert averaged[0] > 1.1 * motors[0]
    assert drawn_panels(motor_supply.draw(path, supply)) == 3


def test_unbinding_rate():
    half_angle = 2 * np.arcsin(unbinding_rate.PORE / 2)
    plain = 1 / 4 - np.log(np.sin(half_angle / 2))
    assert unbinding_rate.without_sticking() == pytest.approx(plain, rel=1e-3)
    # Stuck for good, it reaches the membrane after 1/4, and then slides to either end of an arc.
    sliding = (2 * np.pi - 2 * half_angle) ** 3 / (12 * 2 * np.pi * 0.5)
    assert unbinding_rate.solve(0, 0.5, 1e4).mfpt == pytest.approx(1 / 4 + sliding, rel=2e-3)
    rates = np.geomspace(10, 1e4, 5).tolist()
    times = unbinding_rate.study(rates, [0.5])
    (rate,), (time,) = unbinding_rate.best(rates, times)
    assert rates[0] < rate < rates[-1] and time < min(plain, sliding)
    assert unbinding_rate.solve(rate, 0.5).mfpt == pytest.approx(time, rel=0.02)
    assert drawn_panels(unbinding_rate.draw(rates, [0.5], times)) == 2


def test_gated_channel():
    # A whole sphere that is gated: the shut time adds a resistance, which fast gating shorts.
    rates, share = [0.01, 1.0, 100.0], 0.2
    expected = 1 / (1 + (1 - share) / share / (1 + np.sqrt(rates)))
    fluxes = gated_channel.study(fr.outside(fr.ball([0, 0, 0], 1, "channel")), rates, [share])
    assert fluxes[:, 0] == pytest.approx(expected, abs=1e-3)
    slow, fast = gated_channel.study(gated_channel.generate(), [1e-3, 1e5], [share], 1e-3)[:, 0]
    assert slow == pytest.approx(share, abs=0.01) and 0.7 < fast < 1
    assert drawn_panels(gated_channel.draw(rates, [share], fluxes)) == 1


def test_photoactivation_of_one_tubule():
    tubule = nx.path_graph(3)
    nx.set_node_attributes(tubule, {k: [1000 * k, 0] for k in tubule}, "pos")
    spread = photoactivation.study(fr.from_networkx(tubule), radius=1.0)
    # A slab of half-width 1 on an endless line.
    root = np.sqrt(spread.t)
    remaining = erf(1 / root) + root / np.sqrt(np.pi) * np.expm1(-1 / spread.t)
    assert spread.remaining == pytest.approx(remaining, abs=1e-3)
    peaks = [erf(0.5 / np.sqrt(each.t)) / 2 for each in spread.maps]
    assert [each.values.max() for each in spread.maps] == pytest.approx(peaks, rel=1e-3)
    assert drawn_panels(photoactivation.draw(spread)) == 4


def test_a_fine_honeycomb_halves_the_diffusivity():
    spread = photoactivation.study(photoactivation.generate(6, 0.5, disorder=1e-3))
    assert photoactivation.apparent_diffusivity(spread) == pytest.approx(0.5, rel=0.05)


def test_saturating_synapses():
    case = saturating_synapses
    exact, _, run = filling = case.study(case.solve([30]), searches=150_000)
    # Takács's binomial moments, from the transform of a round on one edge with a reactive end.
    order, rates = np.arange(1, case.SLOTS + 1), 1 / case.LIFETIMES
    s = np.outer(rates, order)
    cycle = (
        1 / (np.cosh(30 * np.sqrt(s)) + np.sqrt(s) * np.sinh(30 * np.sqrt(s)) / 0.1) / (1 + 10 * s)
    )
    rejected = 1 / (1 + np.cumprod(1 / cycle - 1, axis=1) @ comb(case.SLOTS, order))
    assert exact.rejected[:, 0] == pytest.approx(rejected, abs=1e-5)
    assert exact.mean[:, 0] == pytest.approx((1 - rejected) / (450 + 300 + 10) / rates, rel=1e-4)
    assert exact.fano[-1, 0] < 0.02 < 0.9 < exact.fano[0, 0]
    simulated = np.isin(case.LIFETIMES, case.SIMULATED)
    assert (abs(run.fano - exact.fano[simulated]) < 4 * run.error.fano).all()
    assert drawn_panels(case.draw(filling)) == 3
