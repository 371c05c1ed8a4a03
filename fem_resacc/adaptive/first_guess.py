"""The mesh and order to begin with."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..fem.starts.functionals import Points
from ..mesh.grading import RATIO, focused_toward
from ..mesh.locating import descend
from ..mesh.splitting import Subdivision
from ..physics.problem import Problem
from ..util.arrays import Array
from .features import Singularities, find_ridges
from .options import Options
from .plan import Plan
from .policy import POLICY


def _crowding(dim: int, points: int, targets: int, tol: float) -> float:
    """How much more than a single start so many point starts ask of the mesh."""
    decades = np.log10(max(points / max(targets, 1), 1))
    digits = -np.log10(tol) - POLICY.plain_digits
    return float(np.clip(decades * digits, 0, POLICY.largest_crowd[dim - 1]))


def first_fineness(dim: int, points: int, targets: int, tol: float) -> float:
    """How much finer than the coarsest the first mesh should be."""
    return round(1 + POLICY.crowd_fineness[dim - 1] * _crowding(dim, points, targets, tol), 1)


def _finer_at(plan: Plan, starts: Points) -> Plan:
    """Bisect the cells at point starts, while that is cheap.

    A value at a point converges half as fast as one averaged over cells, and erratically, until
    the cells there are smaller than the rest.
    """
    dim = plan.problem.mesh.dim
    factor, extra = POLICY.growth_at_starts
    limit = factor * plan.unknowns + extra[dim - 1]
    for _ in range(POLICY.bisections_at_starts[dim - 1] if len(starts.cells) else 0):
        cells, local = descend(plan.base, starts.cells, starts.local)
        # A start beside a cell's face, edge or vertex counts as in all cells that share it.
        rows, corner = np.nonzero(local > POLICY.beside)
        vertices, shape = plan.base.cells, (len(cells), plan.base.vertex_count)
        near = csr_array((np.ones(len(rows)), (rows, vertices[cells[rows], corner])), shape)
        pointers = np.arange(0, vertices.size + 1, dim + 1)
        holds = csr_array(
            (np.ones(vertices.size), vertices.ravel(), pointers), (len(vertices), shape[1])
        )
        shared = (holds @ near.T).tocoo()
        marked = np.unique(shared.row[shared.data == near.sum(1)[shared.col]])
        finer = replace(plan, base=plan.base.bisect(marked))
        if finer.unknowns > limit:
            break
        plan = finer
    return plan


def _first_layers(corners: Singularities, order: int, tol: float) -> Array:
    slack = np.where(corners.deep, POLICY.deep_layers_slack, POLICY.first_layers_slack)
    # In a focused cell, an order sees down to its inverse square, which saves layers.
    reach = np.where(corners.focused, order**2, 1)
    # Along a rim of many short edges, the cells are small against it to begin with.
    reach = reach * np.maximum(corners.edges / POLICY.coarse_rim, 1) ** np.where(
        corners.focused, 0.5, 1
    )
    layers = (np.log(slack * tol) / corners.strength + np.log(reach)) / np.log(RATIO)
    layers = np.round(layers).clip(0, POLICY.deep_layers)
    return np.where(corners.certain | corners.focused, layers, 0).astype(int)


def first_plan(problem: Problem, columns: int, options: Options, starts: Points) -> Plan:
    """A guess that meets the tolerance on most problems, within the budget."""
    dim, digits = problem.mesh.dim, -np.log10(options.tol)
    base = Subdivision.of(problem.mesh)
    if dim == 1:
        longest = problem.mesh.volumes.sum() / POLICY.first_intervals
        base = base.finer_than(options.mesh_size or longest)
    crowding = _crowding(dim, len(starts.cells), len(problem.outcomes), options.tol)
    wanted = digits + POLICY.extra_order[dim - 1] + POLICY.crowd_order[dim - 1] * crowding
    order = round(np.clip(wanted, *POLICY.first_orders[dim - 1]))
    order = options.order or order
    corners = find_ridges(problem)
    plan = plain = Plan(problem, columns, base, max(order, 2), corners, 0 * corners.certain)
    if not options.mesh_size:
        if options.tol >= POLICY.focus_from:
            corners = corners.with_focus()
        base = focused_toward(base, corners.table, corners.focused, options.budget.geometry)
        plan = replace(plain, base=corners.cleared(base, starts), corners=corners)
        layers = _first_layers(corners, plan.order, options.tol)
        plan = replace(plan, corner_layers=layers.clip(max=plan.most_corner_layers))
        plan = _finer_at(plan, starts).with_layers_for(0)
    if not options.order and dim == 3 and plan.unknowns < POLICY.coarse_mesh:
        plan = plan.at_order(min(plan.order + 1, POLICY.first_orders[dim - 1][1]))
    while not options.order and plan.order > 3 and plan.unknowns > POLICY.fine_mesh:
        plan = plan.at_order(plan.order - 1)
    for each in plan, plain:
        for order in range(plan.order, (plan.order if options.order else 2) - 1, -1):
            smallest = each.at_order(order)
            if smallest.unknowns <= smallest.most_unknowns(options):
                return smallest
    return smallest
