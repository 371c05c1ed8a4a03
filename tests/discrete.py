"""Meshes and discrete systems for the tests that look below `Search`."""

from itertools import permutations, product

import numpy as np

import fem_resacc as fr
from fem_resacc.domains.domain import mesh_domain
from fem_resacc.fem.assembly import Assembler
from fem_resacc.fem.space import Space, Topology
from fem_resacc.mesh.mesh import make_mesh
from fem_resacc.mesh.request import MeshRequest
from fem_resacc.mesh.splitting import Subdivision
from fem_resacc.physics.problem import bind_problem


def grid(dim, count):
    """The points and simplices of Kuhn's triangulation of the unit cube."""
    corners = np.array(list(product(range(count), repeat=dim)))
    steps = np.eye(dim, dtype=int)[np.array(list(permutations(range(dim))))]
    paths = corners[:, None, None] + np.cumsum(np.insert(steps, 0, 0, axis=1), axis=1)
    cells = paths.reshape(-1, dim + 1, dim) @ (count + 1) ** np.arange(dim)[::-1]
    return np.array(list(product(range(count + 1), repeat=dim))) / count, cells


def slab(points, cells):
    """A mesh of the unit cube, with the ends "inner" (x = 0) and "outer" (x = 1)."""
    return with_ends(mesh_domain(make_mesh(points, cells)))


def with_ends(domain, length=1.0):
    domain = domain.with_boundary("inner", lambda x: x[0] < 1e-9 * length)
    return domain.with_boundary("outer", lambda x: x[0] > (1 - 1e-9) * length)


def stated(domain, targets, order, **physics):
    """The problem on the domain's first mesh, and a space."""
    search = fr.Search(domain, targets, **physics)
    mesh = domain._geometry.mesh(MeshRequest(targets=search._physics.boundaries))
    problem = bind_problem(domain._geometry, mesh, search._physics)
    return problem, Space(problem, Topology(Subdivision.of(mesh)), order)


def discretise(domain, targets, order, **physics):
    problem, space = stated(domain, targets, order, **physics)
    return space, Assembler(problem, space).system()
