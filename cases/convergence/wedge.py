"""A wedge of angle Θ = π/ν: its apex limits the rate to 2ν, and a cut at R costs R^(2−ν) in T."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import fem_resacc as fr
from cases.paper.finite_elements import sine_weight
from fem_resacc.util.arrays import Array

from .report import report, save

RADII = np.array([2.0, 4.0, 8.0, 16.0])


def uniform_mean_time(angle: float) -> float:
    """In the unit sector that absorbs all round, from the sine series of ΔT = −1."""
    nu = np.arange(1, 40_001, 2) * np.pi / angle
    return float(np.sum(4 / (angle * nu * (nu + 2)) ** 2))


def by_mesh(
    angle: float, sizes: Sequence[float] = (1 / 4, 1 / 8, 1 / 16, 1 / 32)
) -> fr.Convergence:
    search = fr.Search(fr.wedge(angle, radius=1), ["lower", "upper", "arc"])
    return fr.convergence(search, fr.Uniform(), sizes, exact=uniform_mean_time(angle))


def by_radius(angle: float) -> tuple[Array, Array]:
    """The errors in T and in J̃(1) that a reflecting arc at each of `RADII` causes."""
    start, infinite = fr.OnSphere(1, weight=sine_weight(angle)), fr.exact.wedge(angle, 1)
    cuts = [fr.Search(fr.wedge(angle, r), ["lower", "upper"]).solve(start, 1e-9) for r in RADII]
    times, fluxes = np.array([[each.mfpt, each.flux(1)[0]] for each in cuts]).T
    return abs(times - infinite.mfpt), abs(fluxes - infinite.flux(1)[0])


def report_radii() -> None:
    figure = Figure((8, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    print("angle  radius  error in T  error in flux(1)")
    for nu in 3, 4:
        times, fluxes = by_radius(np.pi / nu)
        rate = -np.polyfit(np.log(RADII), np.log(times), 1)[0]
        for row in zip(RADII, times, fluxes):
            print("π/{}    {:<6g}  {:<10.2e}  {:.2e}".format(nu, *row))
        left.loglog(RADII, times, "o-", label=f"Θ = π/{nu}, rate {rate:.2f}")
        right.semilogy(RADII, fluxes, "o-", label=f"Θ = π/{nu}")
    for ax, quantity in (left, "mean time"), (right, "flux at s = 1"):
        ax.set(xlabel="radius of the cut", ylabel=f"error in the {quantity}")
        ax.set_xticks(RADII, [f"{r:g}" for r in RADII])
        ax.set_xticks([], minor=True)
        ax.legend()
    save(figure, "wedge_radius")


if __name__ == "__main__":
    report({"Θ = π/3": by_mesh(np.pi / 3), "Θ = 3π/2": by_mesh(3 * np.pi / 2)}, "wedge")
    report_radii()
