"""Checks on the values that users give for a coefficient, or that their functions return."""

from collections.abc import Callable
from math import isqrt
from typing import Any, NamedTuple

import numpy as np

from ..mesh import simplex
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError

_ASYMMETRY = 1e-10
"""What rounding may leave in a rotated matrix, relative to its trace."""


def as_matrices(values: Array, width: int) -> Array:
    """Numbers (..., 1) as flattened multiples of the identity, if `width` asks for matrices."""
    return values if values.shape[-1] >= width else values * np.eye(isqrt(width)).ravel()


def unflattened(values: Array) -> Array:
    """Flattened square matrices (..., entry) as (..., row, column)."""
    size = isqrt(values.shape[-1])
    return values.reshape(*values.shape[:-1], size, size)


def _symmetric_positive_definite(matrices: Array) -> Array:
    with np.errstate(all="ignore"):
        unit = matrices / np.abs(np.einsum("nii->n", matrices))[:, None, None]
        valid = np.abs(unit - unit.swapaxes(1, 2)).max((1, 2)) <= _ASYMMETRY
        for size in range(1, matrices.shape[1] + 1):
            valid &= simplex.determinant(unit[:, :size, :size]) > 0
    return valid


def _stacked(answer: Any, count: int) -> Array:
    """Nested lists whose entries are numbers or arrays of `count`, as one array."""
    if isinstance(answer, list | tuple):
        return np.array([_stacked(each, count) for each in answer])
    return np.broadcast_to(answer, (*np.shape(answer)[:-1], count))


class Requirements(NamedTuple):
    """What the values of one coefficient must be."""

    name: str
    width: int
    positive: bool
    non_negative: bool
    matrix_size: int

    def constant(self, value: Any) -> Array:
        """The components of a constant. A multiple of the identity becomes a number."""
        array, size = checks.finite_array(value, self.name), self.matrix_size
        if size > 1 and array.shape == (size, size):
            if not _symmetric_positive_definite(array[None])[0]:
                raise InputError(
                    f"{self.name} must be symmetric and positive definite, not {array.tolist()}."
                )
            isotropic = np.array_equal(array, array[0, 0] * np.eye(size))
            return array[0, :1] if isotropic else (array + array.T).ravel() / 2
        if array.size != self.width:
            wanted = "a single number" if self.width == 1 else f"a vector of {self.width} numbers"
            wanted += f", a {size} × {size} matrix" if size > 1 else ""
            raise InputError(f"{self.name} must be {wanted} or a function of x, not {value!r}.")
        if self.positive:
            checks.positive(array.item(), self.name)
        if self.non_negative:
            checks.non_negative(array.item(), self.name)
        return array.ravel()

    def evaluate(
        self, function: Callable[[Array], Any], points: Array, strict: bool = True
    ) -> Array:
        """The values at points (n, coordinate), with axes (n, component).

        One that is not valid raises; or is NaN, unless `strict`.
        """
        values = self._shaped(self._call(function, points), points)
        if values.shape[1] > self.width:
            rule = "symmetric and positive definite"
            valid = _symmetric_positive_definite(unflattened(values))
        elif self.positive:
            rule, valid = "positive and finite", (values[:, 0] > 0) & (values[:, 0] < np.inf)
        elif self.non_negative:
            rule, valid = "finite and not negative", (values[:, 0] >= 0) & (values[:, 0] < np.inf)
        else:
            rule, valid = "finite", np.logical_and.reduce(np.isfinite(values.T))
        if not valid.all():
            if not strict:
                return np.where(valid[:, None], values, np.nan)
            first = valid.argmin()
            value, place = (", ".join(f"{v:g}" for v in each[first]) for each in (values, points))
            raise InputError(f"{self.name} must be {rule}, but is {value} at x = ({place}).")
        return values

    def _call(self, function: Callable[[Array], Any], points: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                answer = function(points.T.copy())
            if isinstance(answer, list | tuple):
                is_matrix = len(answer) == self.matrix_size and not np.isscalar(answer[0])
                if is_matrix or len(answer) == self.width:
                    return _stacked(answer, len(points))
            return np.asarray(answer)
        except InputError:
            raise
        except (TypeError, ValueError, IndexError) as error:
            raise InputError(
                f"{self.name}(x) failed on x of shape {points.T.shape}: {error}. "
                "It must take many points at once."
            ) from error

    def _shaped(self, values: Array, points: Array) -> Array:
        count, size = len(points), self.matrix_size
        leads = [(self.width,), *([()] if self.width == 1 else [])]
        leads += [(size, size)] if size else []
        for lead in leads:
            if values.dtype.kind in "biuf" and values.shape in (lead, (*lead, 1), (*lead, count)):
                rows = values.reshape(int(np.prod(lead)), -1).astype(float, copy=False)
                return np.broadcast_to(rows, (len(rows), count)).T
        wanted = str((count,) if self.width == 1 else (self.width, count))
        wanted += f" or {(size, size, count)}" if size > 1 else ""
        raise InputError(
            f"{self.name}(x) returned {values.dtype} of shape {values.shape} for x of shape "
            f"{points.T.shape}; it must return real numbers of shape {wanted}."
        )
