"""Series and closed forms for the honesty study. None uses finite elements."""

import numpy as np
from scipy import special
from scipy.integrate import quad

from fem_resacc.util.arrays import Array


def channel_flux(s: float, x: Array, drift: float) -> Array:
    """J̃ into the ends 0 and 1 of an interval with D = 1, as (start, end)."""
    root = np.sqrt(drift**2 / 4 + s)

    def toward(distance: Array, speed: float) -> Array:
        crossing = np.expm1(-2 * root * (1 - distance)) / np.expm1(-2 * root)
        return np.exp((speed / 2 - root) * distance) * crossing

    return np.column_stack([toward(x, -drift), toward(1 - x, drift)])


def channel_mfpt(x: Array, drift: float) -> Array:
    return (channel_flux(0, x, drift)[:, 1] - x) / drift


def line_mfpt(x: float, potential: object, diffusivity: object, breaks: tuple = ()) -> float:
    """T on [0, 1], absorbed at 0 and reflected at 1: ∫₀ˣ e^U / D ∫_y¹ e^−U."""
    assert callable(potential) and callable(diffusivity)

    def integral(function: object, low: float, high: float) -> float:
        inside = [each for each in breaks if low < each < high]
        return quad(function, low, high, points=inside or None, epsabs=0, epsrel=1e-12)[0]

    def outer(y: float) -> float:
        return integral(lambda z: np.exp(potential(y) - potential(z)), y, 1) / diffusivity(y)

    return integral(outer, 0, x)


def box_survival_transform(s: float, point: Array) -> float:
    """Q̃ in the absorbing unit square or cube: modes across, and a closed form along x."""
    n = np.arange(1, 2000 if len(point) == 2 else 400, 2) * np.pi
    amplitude, rate = np.ones(1), np.array([s])
    for coordinate in point[1:]:
        amplitude = np.outer(amplitude, 4 * np.sin(n * coordinate) / n).ravel()
        rate = np.add.outer(rate, n**2).ravel()
    k = np.sqrt(rate)
    ends = (np.exp(-k * point[0]) + np.exp(-k * (1 - point[0]))) / (1 + np.exp(-k))
    if len(point) == 3:
        endless = box_survival_transform(s, point[1:])
    elif s:
        endless = (1 - channel_flux(s, point[1:], 0).sum()) / s
    else:
        endless = point[1] * (1 - point[1]) / 2
    return float(endless - (amplitude * ends / rate).sum())


def cylinder_mfpt(r: float, z: float, height: float) -> float:
    """T in the absorbing cylinder of radius 1 between z = 0 and `height`."""
    k = special.jn_zeros(0, 200)
    ends = (np.exp(-k * z) + np.exp(-k * (height - z))) / (1 + np.exp(-k * height))
    return (1 - r**2) / 4 - float((2 * special.j0(k * r) / (k**3 * special.j1(k)) * ends).sum())


def eccentric_circles(points: Array, offset: float, radius: float) -> Array:
    """The chance of reaching a circle at (offset, 0) before the unit circle, by a Möbius map."""
    b = (1 + offset**2 - radius**2) / (2 * offset)
    a = b - np.sqrt(b**2 - 1)

    def level(z: Array | float) -> Array:
        return np.log(abs((z - a) / (1 - a * z)))

    return level(points @ [1, 1j]) / level(offset + radius)


def eccentric_spheres(points: Array, offset: float, radius: float) -> Array:
    """The same for spheres, by Kelvin's images."""
    total, charge, place = np.zeros(len(points)), radius, offset
    for _ in range(200):
        for centre, size in (0.0, 1.0), (offset, radius):
            total += charge / np.linalg.norm(points - [place, 0, 0], axis=1)
            charge, place = (
                -charge * size / abs(place - centre),
                centre + size**2 / (place - centre),
            )
    return total


def upper_hemisphere(z: float) -> float:
    """The chance of reaching the unit sphere's upper half first, from (0, 0, z)."""
    return 0.5 + 0.5 * (1 - (1 - z**2) / np.sqrt(1 + z**2)) / z


def cap_mfpt(half_angle: float) -> float:
    """T from the centre of the unit ball to an absorbing cap.

    The flux through the cap minimises Σ (2n + 1) c_n² / n over its Legendre coefficients. By the
    Mehler–Dirichlet formula these are c_n = ∫ g(t) cos((n + ½) t) dt over the cap, with g smooth.
    """
    n, k = np.arange(400_000), np.arange(0, 12, 2)[:, None]
    c = special.spherical_jn(k, (n + 0.5) * half_angle) * (-1) ** (k // 2)
    energy = np.diag(np.pi / half_angle / (2 * k[:, 0] + 1)) - 2 * np.outer(c[:, 0], c[:, 0])
    energy += c[:, 1:] / n[1:] @ c[:, 1:].T
    return 1 / 6 + 1 / (3 * c[:, 0] @ np.linalg.solve(energy, c[:, 0]))
