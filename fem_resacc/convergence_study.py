"""How the error falls with the mesh size and the order."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
from numpy.typing import ArrayLike

from .adaptive.options import Options
from .adaptive.solution import Solution
from .results.passage import FirstPassage, readings_of
from .results.readings import splitting_goal
from .search import Search
from .starts import Start
from .states import StateLike
from .util import checks
from .util.arrays import Array
from .util.errors import AccuracyWarning, InputError
from .util.tables import Table, Tabulated

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Quantity: TypeAlias = Callable[[FirstPassage], ArrayLike]
_Solve: TypeAlias = Callable[..., FirstPassage]
"""`Search.solve`, with the start and its state filled in."""

# By dimension. On a fixed mesh `tol` still governs the curved boundary, the linear solver and the
# reduced model, whose errors must stay below that of the elements.
_FIXED_TOL = {1: 1e-10, 2: 1e-9, 3: 1e-4}
_LEAST_REFERENCE_TOL = {1: 1e-10, 2: 1e-9, 3: 1e-5}
_ROUNDING = 1e-12
_MFPT = attrgetter("mfpt")


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Tabulated):
    """Errors over orders and meshes. Made by `convergence`.

    Attributes
    ----------
    orders, mesh_sizes : array
        As asked for, with the coarsest mesh first.
    spacings : array
        The sizes that the meshes really have, going by their numbers of cells, on the scale of the
        finest. Rates are measured against these.
    unknowns, values, errors : array
        With axes (order, mesh); `values` has the quantity's axes too. An error is the largest
        absolute difference from `reference`.
    reference : array
        The known answer, or else that of an adaptive solve.
    floor : float
        Errors below this are those of rounding or of the reference, and give no rate.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.shell(0, 1, dim=1), ["outer"], drift=1.0)
    >>> study = fr.convergence(search, fr.Uniform(), [0.5, 0.25, 0.125], orders=[1, 2])
    >>> study.errors.shape
    (2, 3)
    """

    orders: Array
    mesh_sizes: Array
    spacings: Array
    unknowns: Array
    values: Array
    errors: Array
    reference: Array
    floor: float

    @property
    def rates(self) -> Array:
        """The exponent q in error ∝ size^q from each mesh to the next, with axes (order, step)."""
        steps = range(len(self.spacings) - 1)
        return np.array([[self._slope(row, slice(i, i + 2)) for i in steps] for row in self.errors])

    @property
    def fitted_rates(self) -> Array:
        """For each order, the exponent that fits all meshes best."""
        return np.array([self._slope(row, slice(None)) for row in self.errors])

    def _slope(self, errors: Array, meshes: slice) -> float:
        errors, spacings = errors[meshes], self.spacings[meshes]
        usable = errors > self.floor
        if len(set(spacings[usable])) < 2:
            return np.nan
        return float(np.polyfit(np.log(spacings[usable]), np.log(errors[usable]), 1)[0])

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the errors against the mesh size.

        Parameters
        ----------
        ax
            Where to draw; by default on a new figure.

        Returns
        -------
        matplotlib.axes.Axes
            With one curve for each order.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> search = fr.Search(fr.shell(0, 1, dim=1), ["outer"], drift=1.0)
        >>> study = fr.convergence(search, fr.Uniform(), [0.5, 0.25, 0.125], orders=[1, 2])
        >>> study.plot().get_yscale()
        'log'
        """
        from matplotlib import pyplot, ticker

        ax = ax or pyplot.subplots(layout="constrained")[1]
        for order, errors, rate in zip(self.orders, self.errors, self.fitted_rates):
            label = f"order {order}" + ("" if np.isnan(rate) else f", rate {rate:.2f}")
            ax.plot(self.spacings, np.where(errors > 0, errors, np.nan), "o-", label=label)
        ax.set(xscale="log", xlabel="mesh size", ylabel="error")
        ax.set_yscale("log" if self.errors.any() else "linear")
        ax.set_xticks(self.spacings, [f"{size:.2g}" for size in self.spacings])
        ax.xaxis.set_minor_locator(ticker.NullLocator())
        ax.legend(fontsize="small")
        return ax

    def _table(self) -> Table:
        rates = np.column_stack([np.full(len(self.orders), np.nan), self.rates])
        rows = [
            [self.orders[i], f"{self.mesh_sizes[j]:.4g}", f"{self.unknowns[i, j]:,}"]
            + [f"{error:.2e}", "" if np.isnan(rates[i, j]) else f"{rates[i, j]:.2f}"]
            for (i, j), error in np.ndenumerate(self.errors)
        ]
        return Table("Convergence", ["order", "mesh size", "unknowns", "error", "rate"], rows)


def convergence(
    search: Search,
    start: ArrayLike | Start | Sequence[ArrayLike | Start],
    mesh_sizes: ArrayLike,
    orders: int | Iterable[int] = (1, 2, 3),
    quantity: Quantity = _MFPT,
    exact: FirstPassage | ArrayLike | None = None,
    *,
    state: StateLike | None = None,
) -> Convergence:
    """Solve at fixed mesh sizes and orders, without refinement, and measure the errors.

    Parameters
    ----------
    search, start
        The problem, and the start as in `Search.solve`.
    mesh_sizes
        Two or more edge lengths.
    orders
        The elements' polynomial orders.
    quantity
        Reads a number or an array from a `FirstPassage`; by default the mean time.
    exact
        The quantity's true value, or a `FirstPassage` to read it from, as from `fr.exact`. Without
        it an adaptive solve stands in.
    state
        The state in which the searcher starts, as in `Search.solve`.

    Returns
    -------
    Convergence
        Values, errors and rates. Axes: order, mesh.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> search = fr.Search(fr.shell(0, 1, dim=1), ["outer"], drift=1.0)
    >>> fr.convergence(search, fr.Uniform(), [0.25, 0.125], orders=[1, 2]).fitted_rates.round(1)
    array([2., 4.])
    """
    if not isinstance(search, Search):
        raise InputError(f"convergence takes a fr.Search, not a {type(search).__name__}.")
    if not callable(quantity):
        raise InputError(f"quantity must be a function such as lambda p: p.mfpt, not {quantity!r}.")
    dim = search.domain.dim
    sizes = np.unique(checks.finite_array(mesh_sizes, "mesh_sizes"))[::-1]
    degrees = np.unique(
        checks.finite_array(list(orders) if np.iterable(orders) else orders, "orders")
    )
    if len(sizes) < 2 or not len(degrees):
        raise InputError("A rate needs two or more different mesh_sizes, and at least one order.")
    for order in degrees.tolist():
        Options(1, order, sizes[-1], 1, 1).checked(dim)
    degrees = degrees.astype(int)
    if exact is not None:
        exact = (
            _read(quantity, exact) if isinstance(exact, FirstPassage) else _finite(exact, "exact")
        )

    solve = partial(search.solve, start, state=state)
    runs = []
    for order in degrees:
        for size in sizes:
            runs.append(_solve_fixed(solve, dim, quantity, order, size))
            if exact is not None and np.shape(exact) not in ((), runs[0][0].shape):
                raise InputError(
                    f"exact has shape {np.shape(exact)}, but the quantity has {runs[0][0].shape}."
                )
    values, unknowns, cells = (
        np.reshape(each, (len(degrees), len(sizes), *np.shape(each[0]))) for each in zip(*runs)
    )
    if exact is None:
        reference, doubt = _adaptive_reference(solve, dim, quantity, values)
    else:
        reference, doubt = np.asarray(exact), _ROUNDING
    spacings = sizes[-1] * (cells[0, -1] / cells[0]) ** (1 / dim)
    errors, floor = _errors(values, reference), doubt * float(np.abs(reference).max())
    return Convergence(degrees, sizes, spacings, unknowns, values, errors, reference, floor)


def _finite(values: Any, name: str) -> Array:
    return checks.finite_array(values, name, allow_complex=True)


def _read(quantity: Quantity, passage: FirstPassage) -> Array:
    return _finite(quantity(passage), "The quantity")


def _errors(values: Array, reference: Array) -> Array:
    return np.abs(values - reference).reshape(*values.shape[:2], -1).max(2)


def _solve_fixed(
    solve: _Solve, dim: int, quantity: Quantity, order: int, size: float
) -> tuple[Array, int, int]:
    """The quantity, and the numbers of unknowns and cells."""
    with warnings.catch_warnings():
        # Missing the tolerance is the point here.
        warnings.filterwarnings("ignore", "tol=", AccuracyWarning)
        passage = solve(_FIXED_TOL[dim], order=order, mesh_size=size)
        value = _read(quantity, passage)
    solution = cast(Solution, readings_of(passage).source)
    refiner = solution.refiner(splitting_goal())
    used = refiner.discretisation.at_order(order)
    return value, refiner.task.unknowns(used), len(used.layout.topology.cells.cells)


def _adaptive_reference(
    solve: _Solve, dim: int, quantity: Quantity, values: Array
) -> tuple[Array, float]:
    """An answer well below the smallest error, if that is within reach; and its tolerance."""
    tol, least = 1e-3, _LEAST_REFERENCE_TOL[dim]
    while True:
        reference = _read(quantity, solve(tol))
        smallest = _errors(values, reference).min() / (np.abs(reference).max() or 1)
        if tol <= max(smallest / 30, least):
            return reference, tol
        tol = max(smallest / 100, least)
