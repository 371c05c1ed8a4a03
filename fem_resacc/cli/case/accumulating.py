"""The [accumulation] and [build_up] tables."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ...renewal import arguments
from ...renewal.delays import Exponential, Fixed, Gamma
from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError
from .section import Section, numbers, resolved

_LAWS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "gamma": (Gamma, ("mean", "shape")),
    "exponential": (Exponential, ("mean",)),
    "fixed": (Fixed, ("value",)),
    "samples": (lambda values: np.atleast_1d(checks.finite_array(values, "values")), ("values",)),
}
_MOST_RATES = 100_000
_MOST_TIMES = 10_000
"""Each time costs an inversion of its own."""


def accumulation_arguments(section: Section, targets: tuple[Hashable, ...]) -> dict[str, Any]:
    """The keywords for `accumulate`, checked now so that a mistake does not wait for the solve."""
    section.allow("degradation", "delay", "delays", "searchers")
    with section.blame():
        rates = arguments.degradation_rates(_rates(section))
        return {"degradation": rates, **_cycle(section, targets, {})}


def build_up_arguments(
    section: Section, targets: tuple[Hashable, ...], accumulation: dict[str, Any] | None
) -> dict[str, Any]:
    """The keywords for `build_up`. What the table leaves out is as in the `accumulation`."""
    section.allow("times", "degradation", "delay", "delays", "searchers")
    with section.blame():
        if accumulation and "degradation" not in section:
            rates = accumulation["degradation"]
        else:
            rates = checks.non_negative_array(section.numbers("degradation"), "degradation")
        if rates.size != 1:
            raise InputError("A build-up is for one rate: give it one degradation of its own.")
        cycle = _cycle(section, targets, accumulation or {})
        return {"t": _times(section), "degradation": rates.item(), **cycle}


def _cycle(
    section: Section, targets: tuple[Hashable, ...], defaults: dict[str, Any]
) -> dict[str, Any]:
    """The delays and the number of searchers."""
    if "delay" in defaults and "delay" not in section:
        delays = dict(defaults["delay"])
    else:
        delays = dict.fromkeys(targets, _delay(section.get("delay", 0), section.name("delay")))
    for name, law in section.get("delays", {}, dict).items():
        delays[resolved(name, targets)] = _delay(law, section.name(f"delays.{name}"))
    searchers = section.numbers("searchers", defaults.get("searchers", 1))
    return {
        "delay": arguments.delays_by_target(delays, targets),
        "searchers": checks.whole(searchers, "searchers", 1),
    }


def _times(section: Section) -> Array:
    if not isinstance(section.get("times"), dict):
        return listed_times(section)
    span = section.table("times").allow("until", "count")
    last = checks.positive(span.numbers("until"), span.name("until"))
    return np.linspace(0, last, _count(span, _MOST_TIMES))


def listed_times(section: Section) -> Array:
    times = checks.finite_array(section.numbers("times"), "times").ravel()
    if not len(times) or times.min() < 0:
        raise InputError("times must be a list of numbers that are not negative.")
    return times


def _count(span: Section, most: int) -> int:
    if (count := checks.whole(span.numbers("count"), span.name("count"), 2)) > most:
        raise InputError(f"{span.name('count')} must be at most {most:,}, not {count:,}.")
    return count


def _rates(section: Section) -> Any:
    if not isinstance(section.get("degradation"), dict):
        return section.numbers("degradation")
    span = section.table("degradation").allow("from", "to", "count")
    low, high = (checks.positive(span.numbers(key), span.name(key)) for key in ("from", "to"))
    return np.geomspace(low, high, _count(span, _MOST_RATES))


def _delay(value: Any, name: str) -> Any:
    if not isinstance(value, dict):
        return Fixed(numbers(value, name))
    section = Section(value, name).allow("law", "mean", "shape", "value", "values")
    make, keys = _LAWS[section.choice("law", _LAWS)]
    section.allow("law", *keys)
    with section.blame():
        return make(*map(section.numbers, keys))
