"""The [accumulation] table."""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from ...renewal import arguments
from ...renewal.delays import Exponential, Fixed, Gamma
from ...util import checks
from ...util.errors import InputError
from .section import Section, numbers, resolved

_LAWS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "gamma": (Gamma, ("mean", "shape")),
    "exponential": (Exponential, ("mean",)),
    "fixed": (Fixed, ("value",)),
    "samples": (lambda values: np.atleast_1d(checks.finite_array(values, "values")), ("values",)),
}
_MOST_RATES = 100_000


def accumulation_arguments(section: Section, targets: tuple[Hashable, ...]) -> dict[str, Any]:
    """The keywords for `accumulate`, checked now so that a mistake does not wait for the solve."""
    section.allow("degradation", "delay", "delays", "searchers")
    with section.blame():
        delays = dict.fromkeys(targets, _delay(section.get("delay", 0), section.name("delay")))
        for name, law in section.get("delays", {}, dict).items():
            delays[resolved(name, targets)] = _delay(law, section.name(f"delays.{name}"))
        return {
            "degradation": arguments.degradation_rates(_rates(section)),
            "delay": arguments.delays_by_target(delays, targets),
            "searchers": checks.whole(section.numbers("searchers", 1), "searchers", 1),
        }


def _rates(section: Section) -> Any:
    if not isinstance(section.get("degradation"), dict):
        return section.numbers("degradation")
    span = section.table("degradation").allow("from", "to", "count")
    low, high = (checks.positive(span.numbers(key), span.name(key)) for key in ("from", "to"))
    if (count := checks.whole(span.numbers("count"), span.name("count"), 2)) > _MOST_RATES:
        raise InputError(f"{span.name('count')} must be at most {_MOST_RATES:,}, not {count:,}.")
    return np.geomspace(low, high, count)


def _delay(value: Any, name: str) -> Any:
    if not isinstance(value, dict):
        return Fixed(numbers(value, name))
    section = Section(value, name).allow("law", "mean", "shape", "value", "values")
    make, keys = _LAWS[section.choice("law", _LAWS)]
    section.allow("law", *keys)
    with section.blame():
        return make(*map(section.numbers, keys))
