"""Whether two evaluations of one point gave the same."""

import numpy as np

from ..util.arrays import Array
from .outcome import PointResult, Variable

# One build repeats itself, but for the order of sums on other threads, which a solve amplifies.
_ROUNDING = 1e-7
# An entry that should be zero holds the rounding of its neighbours.
_CANCELLATION = 1e-12
# Between builds, what no `tol` governs, such as a domain's measure, is as good as the default.
_DEFAULT_TOL = 1e-3
# Variables that describe the solver and not the problem.
_DIAGNOSTICS = ("error", "unknowns")


def differences(old: PointResult, new: PointResult, absolute: float = 0.0) -> dict[str, str]:
    """For each variable that differs by more than its accuracy allows, how it does.

    `absolute` times `tol` is allowed besides, for numbers that may be small probabilities.
    """
    same_build = old.build == new.build
    # Each may miss the truth by tol. Within one build too, if earlier readings refined the mesh.
    tol = 2 * (new.tolerance if same_build else max(new.tolerance, _DEFAULT_TOL))
    found = dict.fromkeys(sorted(old.variables.keys() - new.variables.keys()), "is gone")
    for name, variable in new.variables.items():
        if name not in old.variables:
            found[name] = "is new"
        elif not _is_diagnostic(name, new, same_build):
            try:
                before, slack = _aligned(old.variables[name], variable), _errors(name, old, new)
            except ValueError:
                found[name] = "has other axes"
                continue
            slack = slack + absolute * new.tolerance
            if (apart := _apart(before, variable.values, slack, tol)).any():
                found[name] = f"was {before[apart][0]} and is now {variable.values[apart][0]}"
    return found


def _is_diagnostic(name: str, outcome: PointResult, same_build: bool) -> bool:
    stated_error = name.endswith("_error") and name.removesuffix("_error") in outcome.variables
    may_move = outcome.tolerance > 0 or not same_build
    return stated_error or (may_move and any(word in name for word in _DIAGNOSTICS))


def _errors(name: str, old: PointResult, new: PointResult) -> Array:
    """The sum of the two stated errors."""
    like, total = new.variables[name], np.zeros(())
    for outcome in old, new:
        error = outcome.variables.get(f"{name}_error")
        if error and error.values.dtype.kind == "f" and error.values.shape == like.values.shape:
            own = Variable(error.values, outcome.variables[name].axes)
            total = total + np.nan_to_num(abs(_aligned(own, like)), posinf=np.inf)
    return total


def _aligned(variable: Variable, like: Variable) -> Array:
    """The values, with each axis in the order of the other's labels. Else a ValueError."""
    values = variable.values
    if values.shape != like.values.shape or list(variable.axes) != list(like.axes):
        raise ValueError
    for axis, (own, wanted) in enumerate(zip(variable.axes.values(), like.axes.values())):
        if own != wanted:
            if not own or not wanted:
                raise ValueError
            values = values.take([own.index(label) for label in wanted], axis)
    return values


def _apart(old: Array, new: Array, slack: Array, tol: float) -> Array:
    if "U" in (old.dtype.kind, new.dtype.kind) or not {old.dtype.kind, new.dtype.kind} & {"f", "c"}:
        return np.asarray(old != new)
    size = np.where(np.isfinite(old), abs(old), 0.0)
    # tol is measured against the largest entry, as it is for probabilities and densities.
    allowed = slack + _ROUNDING * size + max(tol, _CANCELLATION) * size.max(initial=0)
    with np.errstate(invalid="ignore", over="ignore"):
        close = (old == new) | (abs(old - new) <= allowed) | (np.isnan(old) & np.isnan(new))
    return np.asarray(~close)
