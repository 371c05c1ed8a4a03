"""Judging one model: by quadrature of its membership, and by solving it again in other axes."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

import fem_resacc as fr
from fem_resacc.domains.domain import geometry_of
from fem_resacc.mesh.membranes import boundary_mesh
from fem_resacc.mesh.mesh import Mesh
from fem_resacc.util.arrays import Array

from .models import Model, model

TOL = 1e-2
_QUADRATURE, _SPECK = 3e-3, 4e-4
"""The quadrature's error, relative to a measure, and to the sum of all."""


class Verdict(NamedTuple):
    kind: str
    """One of "solved", "warned", "refused" and "wrong"."""
    reason: str = ""


def check(seed: int) -> Verdict:
    given = model(seed)
    turn, start = _other_axes(given, seed), given.start()
    domain, moved = given.domain(), given.moved(turn).domain()
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always", fr.AccuracyWarning)
        try:
            mesh = geometry_of(domain).default_mesh
            faults = [*_misses(mesh, given.volumes()), *_misses(boundary_mesh(mesh), given.areas())]
            first, second = (
                _solved(d, given, x) for d, x in [(domain, start), (moved, turn @ start)]
            )
        except fr.InputError as refusal:
            return Verdict("refused", str(refusal))
    # Each is within the tolerance of the truth. Probabilities are measured against their sum.
    if not warned and (abs(first - second) > 2 * TOL * np.append(first[0], [1, 1])).any():
        faults.append(f"{first} is {second} in other axes")
    if faults:
        return Verdict("wrong", "; ".join(faults))
    return Verdict("warned", str(warned[0].message)) if warned else Verdict("solved")


def _other_axes(given: Model, seed: int) -> Array:
    """A rotation; or a permutation with reflections, as boxes and ellipsoids cannot be turned."""
    random = np.random.default_rng([seed, 1])
    if {part.kind for parts in given[:3] for part in parts} <= {"ball", "cylinder"}:
        return Rotation.from_quat(random.normal(size=4)).as_matrix()
    return np.roll(np.diag(random.choice([-1.0, 1.0], 3)), random.integers(1, 3), axis=0)


def _misses(mesh: Mesh, true: dict[str, float]) -> Iterator[str]:
    for name, wanted in true.items():
        measure = mesh.measures[mesh.regions.get(name, [])].sum()
        if abs(measure - wanted) > _QUADRATURE * wanted + _SPECK * sum(true.values()):
            yield f"{name!r} measures {measure:.5g} in {mesh.dim}D, not {wanted:.5g}"


def _solved(domain: fr.Domain, given: Model, start: Array) -> Array:
    passage = fr.Search(domain, given.targets).solve(start, TOL)
    return np.append(passage.mfpt, passage.splitting)
