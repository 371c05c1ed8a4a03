"""What users may pass as a delay, a degradation rate and a count."""

from collections.abc import Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..results.passage import FirstPassage
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .delays import Atoms, Delay, Fixed
from .scipy_delay import ScipyDelay, is_distribution


class Distribution(Protocol):
    """A distribution or random variable of `scipy.stats`."""

    def cdf(self, x: Any, /) -> Any: ...
    def support(self) -> Any: ...


OneDelay: TypeAlias = Delay | Distribution | ArrayLike | None
DelayLike: TypeAlias = OneDelay | Mapping[Any, OneDelay]


def passage_of(function: str, passage: Any) -> FirstPassage:
    if not isinstance(passage, FirstPassage):
        raise InputError(
            f"{function} needs the result of search.solve(start) or of a closed form in "
            f"fr.exact, not a {type(passage).__name__}."
        )
    return passage


def delays_by_target(delay: Any, targets: Sequence[Hashable]) -> dict[Hashable, Delay]:
    """Each target's delay, in order. Targets given the same law share one object."""
    if not isinstance(delay, Mapping):
        return dict.fromkeys(targets, _delay(delay))
    known = set(targets)
    for name in delay:
        if name not in known:
            raise checks.unknown_name("target in delay", name, targets)
    given = [delay.get(name) for name in targets]
    laws = {key: _delay(each) for key, each in {id(each): each for each in given}.items()}
    return {name: laws[id(each)] for name, each in zip(targets, given)}


def _delay(value: Any) -> Delay:
    if isinstance(value, Delay):
        return value
    if value is None or isinstance(value, Real):
        return Fixed(0.0 if value is None else value)  # type: ignore[arg-type]
    if isinstance(value, type) or not (
        is_distribution(value) or isinstance(value, list | tuple) or hasattr(value, "__array__")
    ):
        raise InputError(
            "delay must be None, a number, fr.Gamma(mean, shape), fr.Exponential(mean), "
            "fr.Fixed(value), a scipy.stats distribution, an array of measured delays, or "
            f"{{target: one of these}}; not {value!r:.80}."
        )
    if is_distribution(value):
        return ScipyDelay(value)
    samples = checks.finite_array(value, "The measured delays")
    if samples.size == 0 or samples.squeeze().ndim > 1:
        raise InputError(f"Measured delays must be a non-empty 1D array, not {samples.shape}.")
    if samples.min() < 0:
        raise InputError(f"A delay cannot be negative, but the samples hold {samples.min():g}.")
    return Atoms(*np.unique(samples, return_counts=True))


def degradation_rates(degradation: Any) -> Array:
    rates = checks.finite_array(degradation, "degradation")
    if rates.size == 0:
        raise InputError("degradation is empty; give at least one rate.")
    if rates.min() <= 0:
        raise InputError(
            f"degradation must be positive, not {rates.min():g}: without decay the count grows "
            "for ever. For the limit of slow decay, give a tiny rate."
        )
    return rates


def counts(n: Any) -> Array:
    values = checks.finite_array(list(n) if isinstance(n, range) else n, "n")
    if (wrong := (values < 0) | (values != np.round(values))).any():
        raise InputError(f"n counts packets, so it must be 0, 1, 2, …, not {values[wrong][0]:g}.")
    return values.clip(max=2.0**62).astype(np.int64)


def target_index(target: Any, targets: Sequence[Hashable]) -> int:
    if not isinstance(target, Hashable) or target not in targets:
        raise checks.unknown_name("target", target, targets)
    return targets.index(target)
