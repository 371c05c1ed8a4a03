"""The mesh and order to begin with."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ..fem.starts.functionals import Points
from ..mesh.grading import RATIO, focused_toward
from ..mesh.locating import descend
from ..mesh.splitting import Subdivision
from ..util.arrays import Array
from .discretisation import Discretisation
from .features import Singularities, find_ridges
from .layout import Layout
from .policy import POLICY
from .task import Task


def _crowding(dim: int, points: int, targets: int, tol: float) -> float:
    """How much more than a single start so many point starts ask of the mesh."""
    decades = np.log10(max(points / max(targets, 1), 1))
    digits = -np.log10(tol) - POLICY.plain_digits
    return float(np.clip(decades * digits, 0, POLICY.largest_crowd[dim - 1]))


def first_fineness(dim: int, points: int, targets: int, tol: float) -> float:
    """How much finer than the coarsest the first mesh should be."""
    return round(1 + POLICY.crowd_fineness[dim - 1] * _crowding(dim, points, targets, tol), 1)


def _finer_at(layout: Layout, order: int, starts: Points) -> Layout:
    """Bisect the cells at point starts, while that is cheap.

    A value at a point converges half as fast as one averaged over cells, and erratically, until
    the cells there are smaller than the rest.
    """
    dim = layout.dim
    factor, extra = POLICY.growth_at_starts
    limit = factor * layout.topology.unknowns(order) + extra[dim - 1]
    for _ in range(POLICY.bisections_at_starts[dim - 1] if len(starts.cells) else 0):
        cells, local = descend(layout.base, starts.cells, starts.local)
        # A start beside a cell's face, edge or vertex counts as in all cells that share it.
        rows, corner = np.nonzero(local > POLICY.beside)
        vertices, shape = layout.base.cells, (len(cells), layout.base.vertex_count)
        near = csr_array((np.ones(len(rows)), (rows, vertices[cells[rows], corner])), shape)
        pointers = np.arange(0, vertices.size + 1, dim + 1)
        holds = csr_array(
            (np.ones(vertices.size), vertices.ravel(), pointers), (len(vertices), shape[1])
        )
        shared = (holds @ near.T).tocoo()
        marked = np.unique(shared.row[shared.data == near.sum(1)[shared.col]])
        finer = replace(layout, base=layout.base.bisect(marked))
        if finer.topology.unknowns(order) > limit:
            break
        layout = finer
    return layout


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
    wanted = (corners.certain | corners.focused) & ~corners.mapped(tol)
    return np.where(wanted, layers, 0).astype(int)


def first_discretisation(task: Task, base: Subdivision, starts: Points) -> Discretisation:
    """A guess that meets the tolerance on most problems, within the budget."""
    options = task.options
    order = max(options.order or _first_order(task, len(starts.cells)), 2)
    corners = find_ridges(task.problem)
    plain = Discretisation(Layout(base, corners, 0 * corners.certain), order)
    guess = plain if options.mesh_size else _graded(task, plain, starts)
    if not options.order:
        guess = guess.at_order(_order_for_size(guess))
    for choice in guess, plain:
        lowest = choice.order if options.order else 2
        for order in range(choice.order, lowest - 1, -1):
            smallest = choice.at_order(order)
            if task.affords(smallest):
                return smallest
    return smallest


def _first_order(task: Task, points: int) -> int:
    dim, tol = task.problem.mesh.dim, task.options.tol
    crowding = _crowding(dim, points, len(task.problem.outcomes), tol)
    wanted = -np.log10(tol) + POLICY.extra_order[dim - 1] + POLICY.crowd_order[dim - 1] * crowding
    return round(np.clip(wanted, *POLICY.first_orders[dim - 1]))


def _graded(task: Task, plain: Discretisation, starts: Points) -> Discretisation:
    """Toward the corners, the starts and the boundary layers of a drift."""
    options, order, corners = task.options, plain.order, plain.layout.corners
    if options.tol >= POLICY.focus_from:
        corners = corners.with_focus(options.tol)
    base = focused_toward(
        plain.layout.base, corners.table, corners.focused, options.budget.geometry
    )
    layout = replace(plain.layout, base=corners.cleared(base, starts), corners=corners)
    layers = _first_layers(corners, order, options.tol).clip(max=layout.most_corner_layers)
    layout = _finer_at(
        _deeper_if_cheap(replace(layout, corner_layers=layers), order), order, starts
    )
    if task.exchange.effect > options.budget.exchange_layers(layout.dim):
        layout = layout.with_exchange_layers(task.problem, order, task.exchange.sharpness)
    return plain.with_layout(layout.with_layers_for(task.problem, order, 0))


def _deeper_if_cheap(layout: Layout, order: int) -> Layout:
    """On a large mesh one more layer at the rims costs next to nothing, and a second pass much."""
    unknowns, certain = layout.topology.unknowns(order), layout.corners.certain
    if unknowns < POLICY.fine_mesh or not certain.any():
        return layout
    layers = (layout.corner_layers + certain).clip(max=layout.most_corner_layers)
    deeper = replace(layout, corner_layers=layers)
    return deeper if deeper.topology.unknowns(order) < POLICY.cheap_growth * unknowns else layout


def _order_for_size(guess: Discretisation) -> int:
    """One higher on a coarse 3D mesh, and lower on any that is fine already."""
    order = guess.order
    if guess.mesh.dim == 3 and guess.unknowns < POLICY.coarse_mesh:
        order = min(order + 1, POLICY.first_orders[2][1])
    while order > 3 and guess.at_order(order).unknowns > POLICY.fine_mesh:
        order -= 1
    return order
