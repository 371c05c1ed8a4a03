"""The paper's figures, with few markers."""

import csv
from functools import cache
from importlib import import_module

import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from reference import REFERENCE

from cases.paper import (
    branch_delay,
    branch_drift,
    shell_competition,
    tree_hitting,
    wedge_fano,
    wedge_mean,
)
from cases.paper.__main__ import FIGURES, main
from cases.paper.finite_elements import FiniteElements

MODEL = FiniteElements(tol=1e-5, tol_3d=1e-2)


@cache
def compared(name):
    """Across the shell, four markers fall on the radii 1, 1.5, 2.5 and 3."""
    markers = 4 if "shell" in name else 2 if "wedge" in name else 3
    return [each.compare(MODEL, markers) for each in import_module(f"cases.paper.{name}").PANELS]


@pytest.mark.parametrize("name", FIGURES)
def test_markers_lie_on_the_lines(name):
    for panel in compared(name):
        assert 0 < panel.disagreement < (MODEL.tol_3d if "shell" in name else MODEL.tol)


@pytest.mark.parametrize(
    ("name", "panel", "label", "dim", "quantity"),
    [
        ("shell_splitting", 0, "d = 2", 2, "splitting"),
        ("shell_splitting", 1, "d = 3", 3, "mfpt"),
        ("shell_rate", 0, "d = 3", 3, "mean"),
        ("shell_rate", 1, "d = 1", 1, "fano"),
        ("shell_fano", 0, "γ = 1", 3, "fano"),
    ],
)
def test_the_shell_has_its_captions_parameters(name, panel, label, dim, quantity):
    known = [
        REFERENCE[f"shell dim={dim} radii=1,3 r0={r0} targets=inner,outer"][quantity]
        for r0 in (1.5, 2.5)
    ]
    assert_allclose(compared(name)[panel].exact[label][1:3].squeeze(), known, rtol=1e-9)


def test_competition_helps_only_when_the_delay_is_short():
    rates = shell_competition.inner_rate(MODEL, np.array([0.1, 3]))
    assert rates["R₂ = 3"][0] > rates["R₂ = 6"][0]
    assert rates["R₂ = 3"][1] < rates["R₂ = 6"][1]


def test_the_right_angle_has_a_mean_only_where_it_is_cut():
    known = REFERENCE["wedge angle=pi/2 r0=1 sine start, reflecting arc at 10"]["mean"][0]
    assert_allclose(wedge_mean.by_angle(MODEL, np.array([0.5]))["τ = 0.1"], [[0, known]], 1e-5)
    assert_allclose(wedge_mean.by_start(MODEL, np.array([1.0]))["τ = 0.1"], known, 1e-5)


def test_the_wedges_fano_factor_follows_from_its_flux():
    known = REFERENCE["wedge angle=pi/2 r0=1 sine start, reflecting arc at 10"]
    delayed = known["flux(1)"][0] / 2
    fano = 1 + delayed / (1 - 2 * delayed) - 0.5 / (known["mfpt"] + 1)
    assert_allclose(wedge_fano.by_start(MODEL, np.array([1.0]))["γ = 1"], fano, 1e-5)


def test_the_networks_have_their_captions_parameters():
    one = np.array([1.0])
    still, driven = (REFERENCE[f"side branch lengths=1/3,2/3,1 v={v} start x=0"] for v in (0, 2))
    assert_allclose(branch_delay.fano(MODEL, one)["τ = 0.1"], [still["fano"]], 1e-5)
    assert_allclose(branch_drift.mean(MODEL, one)["v = 2"], [driven["mean"]], 1e-5)
    hitting = REFERENCE["cayley z=3 L=1 v=1 x0=0.5 (transient)"]["splitting"]
    assert_allclose(tree_hitting.hitting(MODEL, one)["z = 3"], [hitting], atol=1e-5)


def test_the_command_writes_picture_and_data(tmp_path, capsys):
    main(["tree_accumulation", "--output", str(tmp_path), "--gallery", str(tmp_path / "small")])
    with Image.open(tmp_path / "tree_accumulation.png") as picture:
        assert picture.width > 1000
    assert (tmp_path / "small/tree_accumulation.png").stat().st_size < 60_000
    assert 0 < float(capsys.readouterr().out.splitlines()[1].split()[-1]) < 1e-6
    with (tmp_path / "tree_accumulation.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["curve"] == "γ = 1, mean count"]
    time = REFERENCE["cayley z=3 L=1 v=-0.75 x0=0.5"]["mfpt"]
    assert float(rows[-1]["x"]) == -0.75
    assert float(rows[-1]["finite_elements"]) == pytest.approx(1 / (time + 1), rel=1e-6)
