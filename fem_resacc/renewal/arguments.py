"""What users may pass as the rules between searches, and as a count."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from numbers import Real
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..results.passage import FirstPassage, readings_of
from ..results.readings import splitting_goal
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .delays import Atoms, Delay, Fixed
from .rounds import Rules
from .scipy_delay import ScipyDelay, is_distribution


class Distribution(Protocol):
    """A distribution or random variable of `scipy.stats`."""

    def cdf(self, x: Any, /) -> Any: ...
    def support(self) -> Any: ...


OneDelay: TypeAlias = Delay | Distribution | ArrayLike | None
DelayLike: TypeAlias = OneDelay | Mapping[Any, OneDelay]
RatesLike: TypeAlias = ArrayLike | Mapping[Any, float]
RestartLike: TypeAlias = Mapping[Any, int] | None
CapacityLike: TypeAlias = int | Mapping[Any, int] | None


def parse_rules(
    targets: Sequence[Hashable],
    starts: int,
    degradation: Any,
    delay: Any,
    searchers: Any,
    *,
    restart: Any = None,
    capacity: Any = None,
    cargo: Any = None,
    in_time: bool = False,
) -> Rules:
    """For a passage with so many starts. Counts `in_time` take one rate, which may be 0."""
    if not targets:
        raise InputError("The search has no target, so nothing is delivered. Give it one.")
    rates, own_rates = np.array(np.nan), None
    if isinstance(degradation, Mapping):
        own_rates = _own_rates(
            degradation, targets, checks.non_negative if in_time else checks.positive
        )
    elif not in_time:
        rates = degradation_rates(degradation)
    elif (rates := checks.non_negative_array(degradation, "degradation")).ndim:
        raise InputError(
            "Counts in time take one degradation rate, or one for each target; their first axis "
            "is time."
        )
    return Rules(
        rates,
        delays_by_target(delay, targets),
        checks.whole(searchers, "searchers", 1),
        own_rates,
        None if restart is None else _restarts(restart, targets, starts),
        None if capacity is None else _capacities(capacity, targets),
        None if cargo is None else _cargo(cargo),
    )


def _check_names(given: Mapping[Any, Any], targets: Sequence[Hashable], argument: str) -> None:
    known = set(targets)
    for name in given:
        if name not in known:
            raise checks.unknown_name(f"target in {argument}", name, targets)


def _own_rates(
    given: Mapping[Any, Any], targets: Sequence[Hashable], check: Callable[[Any, str], float]
) -> Array:
    _check_names(given, targets, "degradation")
    if missing := [name for name in targets if name not in given]:
        raise InputError(
            f"degradation needs a rate for every target, also {checks.listing(missing)}."
        )
    return np.array([check(given[name], f"The degradation of {name!r}") for name in targets])


def _restarts(given: Any, targets: Sequence[Hashable], starts: int) -> Array:
    if not isinstance(given, Mapping):
        raise InputError(
            f"restart must be a mapping such as {{{targets[0]!r}: 1}}, from targets to the "
            f"numbers of the passage's starts; not {given!r:.80}."
        )
    _check_names(given, targets, "restart")
    numbers = [checks.whole(given.get(name, 0), f"The restart after {name!r}") for name in targets]
    if max(numbers) >= starts:
        raise InputError(
            f"restart names the start {max(numbers)}, but the starts are numbered from 0 to "
            f"{starts - 1}. Solve for a list of all the starts."
        )
    return np.array(numbers)


def _capacities(given: Any, targets: Sequence[Hashable]) -> Array | None:
    if isinstance(given, list | tuple | np.ndarray) and np.ndim(given):
        raise InputError("capacity is one number for all targets, or a mapping {target: c}.")
    given = given if isinstance(given, Mapping) else dict.fromkeys(targets, given)
    _check_names(given, targets, "capacity")
    capacities = np.full(len(targets), np.inf)
    for number, name in enumerate(targets):
        value = given.get(name)
        if not (value is None or (isinstance(value, Real) and value == np.inf)):
            capacities[number] = checks.whole(value, f"The capacity of {name!r}", 1)
    return capacities if np.isfinite(capacities).any() else None


def _cargo(given: Any) -> Array | None:
    sizes = checks.finite_array(list(given) if isinstance(given, range) else given, "cargo")
    if sizes.ndim > 1 or (sizes < 0).any() or (sizes != sizes.round()).any() or not sizes.any():
        raise InputError(
            "cargo is the number of packets in a delivery, or a list of equally likely numbers, "
            f"not all 0; not {given!r:.80}."
        )
    return None if (sizes == 1).all() else sizes.ravel().astype(np.int64)


def passage_of(function: str, passage: Any) -> FirstPassage:
    if not isinstance(passage, FirstPassage):
        raise InputError(
            f"{function} needs the result of search.solve(start) or of a closed form in "
            f"fr.exact, not a {type(passage).__name__}."
        )
    return passage


def count_of_starts(passage: FirstPassage) -> int:
    return len(readings_of(passage).source.glance(splitting_goal())[0])


def delays_by_target(delay: Any, targets: Sequence[Hashable]) -> dict[Hashable, Delay]:
    """Each target's delay, in order. Targets given the same law share one object."""
    if not isinstance(delay, Mapping):
        return dict.fromkeys(targets, _delay(delay))
    _check_names(delay, targets, "delay")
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
