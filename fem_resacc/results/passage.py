"""The result of one search."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..laplace.diagnostics import Diagnostics
from ..laplace.goal import Estimate, Source
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.labelled import dataset
from ..util.meaning import Meaning
from ..util.tables import Table, Tabulated
from .fastest import Fastest
from .quantities import QUANTITIES, names_of
from .readings import Readings
from .sampling import Sampler
from .tabulation import samplers_for

if TYPE_CHECKING:
    import xarray


class _Quantities:
    """The names shared by a passage and its errors."""

    def __init__(self, readings: Readings, part: int) -> None:
        self._readings, self._part = readings, part

    def _pick(self, pair: Estimate) -> Any:
        return np.array(pair[self._part])[()]

    @property
    def splitting(self) -> Array:
        """The probability π_k that target k captures the searcher. Axes: starts, targets."""
        return self._pick(self._readings.splitting())

    @property
    def mfpt(self) -> Array:
        """The mean time T to capture by any target. Axes: starts.

        It is inf where it diverges or the searcher may escape.
        """
        return self.moment(1)

    @property
    def conditional_mfpt(self) -> Array:
        """The mean time T_k of the searches that end at k, or else NaN. Axes: starts, targets."""
        return self.conditional_moment(1)

    @property
    def decay_rate(self) -> Array:
        """The rate of the exponential tail of `survival`. Axes: starts.

        This is the lowest eigenvalue that the start excites. It is 0 where the tail is slower than
        any exponential, or the searcher may escape, and inf for a start on an absorbing target.
        `tol` is relative. On an infinite tree it is refused unless it is 0: use `fem_resacc.exact`.
        """
        return self._pick(self._readings.decay_rate())

    def moment(self, order: int) -> Array:
        """The mean of the capture time raised to the power `order`.

        Parameters
        ----------
        order
            A whole number; 1 gives the mean.

        Returns
        -------
        ndarray
            Axes: starts. It is inf where it diverges or the searcher may escape.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> print((passage.moment(2) - passage.mfpt**2).round(5))  # the variance
        0.01042
        """
        return self._pick(self._readings.moment(order))

    def conditional_moment(self, order: int) -> Array:
        """That moment among the searches that end at each target.

        Parameters
        ----------
        order
            A whole number; 1 gives the mean.

        Returns
        -------
        ndarray
            Axes: starts, targets. It is NaN where no search ends.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.conditional_moment(2).round(5)
        array([0.02604, 0.02604])
        """
        return self._pick(self._readings.conditional_moment(order))

    def flux(self, s: ArrayLike) -> Array:
        """The Laplace transform J̃_k(s) of `density`.

        For real s it is the probability that target k captures a searcher that decays at rate s.

        Parameters
        ----------
        s
            One or more rates, real or complex, with Re s ≥ 0.

        Returns
        -------
        ndarray
            Axes: s, starts, targets.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.flux([0, 4]).round(3)
        array([[0.5  , 0.5  ],
               [0.324, 0.324]])
        """
        return self._pick(self._readings.flux(s))

    def survival_transform(self, s: ArrayLike) -> Array:
        """The Laplace transform Q̃(s) of `survival`. ΣJ̃ + sQ̃ = 1.

        Parameters
        ----------
        s
            One or more rates, real or complex, with Re s ≥ 0.

        Returns
        -------
        ndarray
            Axes: s, starts.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.survival_transform([0, 4]).round(3)
        array([0.125, 0.088])
        """
        return self._pick(self._readings.survival_transform(s))

    def density(self, t: ArrayLike) -> Array:
        """The probability per unit time J_k(t) of capture by each target.

        Parameters
        ----------
        t
            One or more times since the start.

        Returns
        -------
        ndarray
            Axes: t, starts, targets.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.density(0.1).round(2)
        array([2.34, 2.34])
        """
        return self._pick(self._readings.density(t))

    def survival(self, t: ArrayLike) -> Array:
        """The probability Q(t) that the searcher is still free.

        Parameters
        ----------
        t
            One or more times since the start.

        Returns
        -------
        ndarray
            Axes: t, starts.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> passage = fr.exact.shell(0, 1, start=0.5, dim=1)
        >>> passage.survival([0.1, 0.2]).round(3)
        array([0.474, 0.177])
        """
        return self._pick(self._readings.survival(t))

    def presence(
        self, t: ArrayLike, region: Hashable | None = None, state: Hashable | None = None
    ) -> Array:
        """The probability that the searcher is still free, in a region and in a state.

        `tol` is absolute. Over all regions, or all states, it adds up to `survival`.

        Parameters
        ----------
        t
            One or more times since the start.
        region
            A region's name; by default everywhere. For a state on a boundary, also a boundary's.
            A name that is both means the region.
        state
            A state's name; by default any.

        Returns
        -------
        ndarray
            Axes: t, starts.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cell = fr.disk([0, 0], 2) | fr.disk([0, 0], 0.5, name="spot")
        >>> fr.Search(cell).solve(fr.Uniform("spot")).presence([0, 0.2, 100], "spot").round(2)
        array([1.  , 0.24, 0.06])
        """
        return self._pick(self._readings.presence(t, region, state))


class FirstPassage(_Quantities, Tabulated):
    """Where and when one searcher is captured. Made by `Search.solve` and `fem_resacc.exact`.

    Axes run: the argument's, the starts', the targets'. A scalar argument or a single start adds
    no axis. Reading a quantity refines the solution if that quantity needs it.

    Attributes
    ----------
    targets : tuple
        The targets' names, in the order of the last axis.
    error
        The same quantities' estimated absolute errors, under the same names.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.Search(fr.shell(0, 1, dim=1), ["inner", "outer"]).solve([0.25, 0.5])
    >>> passage.splitting.round(3)
    array([[0.75, 0.25],
           [0.5 , 0.5 ]])
    >>> bool(passage.error.splitting.max() < 1e-3)
    True
    """

    def __init__(self, targets: Sequence[Hashable], source: Source, single_start: bool) -> None:
        super().__init__(Readings(source, single_start), 0)
        self.targets = tuple(targets)
        self.error = _Quantities(self._readings, 1)

    def __meaning__(self) -> Meaning:
        rest = {"single_start": self._readings.single_start, "source": self._readings.source}
        return Meaning("FirstPassage", {"targets": self.targets}, rest)

    @property
    def unknowns(self) -> int:
        """The size of the finest discretisation so far; 0 for a closed form."""
        return self._readings.source.unknowns

    @property
    def diagnostics(self) -> Diagnostics:
        """The mesher, the assembler, and a table of the refinement's steps so far."""
        return self._readings.source.diagnostics

    def fastest(self, n: int, k: int = 1) -> Fastest:
        """The first, or the `k`-th, of `n` independent searchers to be captured.

        Parameters
        ----------
        n : int
            How many set out from the start together.
        k : int
            Which capture, by any target: from 1 for the first to `n` for the last.

        Returns
        -------
        Fastest
            With `splitting`, `mfpt`, `survival(t)` and `error`, whose axes are this result's.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> print(fr.exact.shell(1, 3, start=1.5, dim=1).fastest(1000).mfpt.round(5))
        0.01088
        >>> print(fr.exact.shell(1, 3, start=1.5, dim=1).fastest(10, k=5).mfpt.round(5))
        0.22515
        """
        n, k = checks.whole(n, "n", 1), checks.whole(k, "k", 1)
        if k > n:
            raise InputError(f"k counts the captures of {n} searchers, so it cannot be {k}.")
        if not self.targets:
            raise InputError("The search has no target, so no searcher is ever captured.")
        return Fastest(self.targets, self._readings, n, k)

    def sample(self, n: int, seed: int | np.random.Generator | None = None) -> tuple[Array, Array]:
        """The times and targets of `n` independent random searches from each start.

        The first call tabulates each target's captures in time, and later calls reuse the table.
        It meets `tol`, or 1e-6 if that is more: absolute in probability, and relative in the mean.

        Parameters
        ----------
        n : int
            How many.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same searches. By default each call gives new ones.

        Returns
        -------
        times : ndarray
            Axes: n, starts. It is inf for a searcher that is never captured.
        targets : ndarray of int
            Indices into `targets`, with the same axes. It is −1 for such a searcher.

        Warns
        -----
        AccuracyWarning
            If the table misses `tol`, as it does at the front in which a running state arrives.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> times, targets = fr.exact.shell(0, 1, start=0.2, dim=1).sample(100_000, seed=1)
        >>> print(times.mean().round(2), (targets == 0).mean().round(2))
        0.08 0.8
        """
        n = checks.whole(n, "n")
        if not (seed is None or isinstance(seed, np.random.Generator)):
            checks.whole(seed, "seed")
            seed = int(seed)
        random = np.random.default_rng(seed)
        times, targets = zip(*(each.draw(n, random) for each in self._samplers))
        if self._readings.single_start:
            return times[0], targets[0]
        return np.column_stack(times), np.column_stack(targets)

    @cached_property
    def _samplers(self) -> list[Sampler]:
        return samplers_for(self._readings.source)

    def to_xarray(self) -> xarray.Dataset:
        """`splitting`, `mfpt`, `conditional_mfpt` and their errors, with labelled axes.

        Returns
        -------
        xarray.Dataset
            With the axes "start", if there are several, and "target". Errors are NAME_error.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> float(fr.exact.shell(1, 3, start=1.5).to_xarray().splitting.sel(target="inner"))
        0.5
        """
        starts = () if self._readings.single_start else ("start",)
        axes = {
            name: (*starts, "target") if QUANTITIES[name].per_target else starts
            for name in names_of("passage")
        }
        return dataset(self, axes, {"target": self.targets})

    def _table(self) -> Table:
        values, errors = (
            np.column_stack([splitting.reshape(time.size, len(self.targets)), time.ravel()])
            for splitting, time in zip(self._readings.splitting(), self._readings.moment(1))
        )
        return self._readings.table("First passage", self.targets, values, errors)


def samplers_of(passage: FirstPassage) -> list[Sampler]:
    """For the layers above: what draws the searches from each start."""
    return passage._samplers  # noqa: SLF001


def readings_of(passage: FirstPassage) -> Readings:
    """For the layers above: the passage's `source`, and whether it has a single start."""
    return passage._readings  # noqa: SLF001
