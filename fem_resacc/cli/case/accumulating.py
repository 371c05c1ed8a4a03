"""The [accumulation] and [build_up] tables."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np

from ...renewal import arguments
from ...renewal.delays import Exponential, Fixed, Gamma
from ...renewal.rounds import without_formula
from ...util import checks
from ...util.errors import InputError
from .section import Section, numbers, resolved
from .times import count_in, times_in

_LAWS: dict[str, tuple[Callable[..., Any], tuple[str, ...]]] = {
    "gamma": (Gamma, ("mean", "shape")),
    "exponential": (Exponential, ("mean",)),
    "fixed": (Fixed, ("value",)),
    "samples": (lambda values: np.atleast_1d(checks.finite_array(values, "values")), ("values",)),
}
_MOST_RATES = 100_000
_SPAN = {"from", "to", "count"}
_RULES = "degradation", "delay", "delays", "searchers", "restart", "capacity", "cargo"

Targets: TypeAlias = tuple[Hashable, ...]


def accumulation_arguments(section: Section, targets: Targets, starts: int) -> dict[str, Any]:
    """The keywords for `accumulate`, checked now so that a mistake does not wait for the solve."""
    with section.allow(*_RULES).blame():
        given = {"degradation": _rates(section, targets), **_cycle(section, targets, {})}
        rules = arguments.parse_rules(targets, starts, **given)
        if rules.capacity is not None and (rules.searchers > 1 or rules.cargo is not None):
            raise without_formula("a capacity with cargo, or with several searchers")
    return given


def build_up_arguments(
    section: Section, targets: Targets, starts: int, accumulation: dict[str, Any]
) -> dict[str, Any]:
    """The keywords for `build_up`. What the table leaves out is as in the `accumulation`."""
    with section.allow("times", *_RULES).blame():
        inherits = accumulation and "degradation" not in section
        rates = accumulation["degradation"] if inherits else _rates(section, targets)
        if not isinstance(rates, dict):
            rates = checks.non_negative_array(rates, "degradation")
            if rates.size != 1:
                raise InputError("A build-up is for one rate: give it one degradation of its own.")
            rates = rates.item()
        given = {"degradation": rates, **_cycle(section, targets, accumulation)}
        if arguments.parse_rules(targets, starts, **given, in_time=True).capacity is not None:
            raise InputError(
                "There is no exact formula for counts in time with a capacity. Write "
                "capacity = inf here for the counts without one, or use fr.simulate in Python."
            )
        return {"t": times_in(section), **given}


def _cycle(section: Section, targets: Targets, defaults: dict[str, Any]) -> dict[str, Any]:
    """All the rules but the degradation."""
    if "delay" in defaults and "delay" not in section:
        delays = dict(defaults["delay"])
    else:
        delays = dict.fromkeys(targets, _delay(section.get("delay", 0), section.name("delay")))
    for name, law in section.get("delays", {}, dict).items():
        delays[resolved(name, targets)] = _delay(law, section.name(f"delays.{name}"))
    searchers = section.numbers("searchers", defaults.get("searchers", 1))
    if not isinstance(section.get("restart", {}), dict):
        raise InputError(
            f"{section.name('restart')} must be a table such as {{ target = 1 }}, from targets to "
            "the numbers of starts, which begin at 0."
        )
    return {
        "delay": arguments.delays_by_target(delays, targets),
        "searchers": checks.whole(searchers, "searchers", 1),
        "cargo": section.numbers("cargo", defaults.get("cargo")),
    } | {
        key: _by_target(section, key, targets) if key in section else defaults.get(key)
        for key in ("restart", "capacity")
    }


def _by_target(section: Section, key: str, targets: Targets) -> Any:
    """Numbers, or a table of them."""
    if not isinstance(given := section.get(key), dict):
        return section.numbers(key)
    return {
        resolved(name, targets): numbers(value, section.name(f"{key}.{name}"))
        for name, value in given.items()
    }


def _rates(section: Section, targets: Targets) -> Any:
    """A table is a span if it has all the keys of one, or one of them that names no target."""
    given = section.get("degradation")
    keys = {key.strip().lower() for key in given} if isinstance(given, dict) else set()
    if not (keys == _SPAN or (keys & _SPAN) - {str(name).lower() for name in targets}):
        return _by_target(section, "degradation", targets)
    span = section.table("degradation").allow("from", "to", "count")
    low, high = (checks.positive(span.numbers(key), span.name(key)) for key in ("from", "to"))
    return np.geomspace(low, high, count_in(span, _MOST_RATES))


def _delay(value: Any, name: str) -> Any:
    if not isinstance(value, dict):
        return Fixed(numbers(value, name))
    section = Section(value, name).allow("law", "mean", "shape", "value", "values")
    make, keys = _LAWS[section.choice("law", _LAWS)]
    section.allow("law", *keys)
    with section.blame():
        return make(*map(section.numbers, keys))
