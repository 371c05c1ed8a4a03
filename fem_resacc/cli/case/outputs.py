"""The [output] table."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...domains.unbounded import Unbounded
from ...quantities import QUANTITIES
from ...search import Search
from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError
from .section import Section, choice, resolved

_FIGURES = ("domain", "density", "survival", "distribution", "mean", "fano")
_QUANTITIES = tuple(name for name, quantity in QUANTITIES.items() if quantity.mapped)
_NEED_RATES = ("distribution", "mean", "fano", "rate")


@dataclass(frozen=True)
class Map:
    """A field to draw and export."""

    quantity: str
    target: Hashable | None
    degradation: float | None
    plane: dict[str, Any]
    """The keywords that choose a slice."""


@dataclass(frozen=True)
class Outputs:
    figures: list[str]
    times: Array | None
    maps: list[Map]


def build_outputs(section: Section, search: Search, rates: Array | None, starts: int) -> Outputs:
    """`rates` are those of the accumulation, if there is one."""
    section.allow("figures", "times", "fields")
    varies = rates is not None and rates.size * starts > 1
    default = (
        ["domain", "mean", "fano"] if varies and starts * len(search.targets) <= 12 else "domain"
    )
    with section.blame():
        figures = [choice(name, "figure", _FIGURES) for name in section.listed("figures", default)]
        for name in figures:
            _check_rates(name, rates)
            if name in ("mean", "fano") and not varies:
                raise InputError(f"The figure {name!r} needs several degradation rates or starts.")
        times = section.numbers("times", None)
        if times is not None:
            times = checks.finite_array(times, "times").ravel()
            if not len(times) or times.min() < 0:
                raise InputError("times must be a list of numbers that are not negative.")
    maps = [_map(each, search, rates) for each in section.tables("fields")]
    return Outputs(list(dict.fromkeys(figures)), times, maps)


def _check_rates(name: str, rates: Array | None) -> None:
    if name in _NEED_RATES and rates is None:
        raise InputError(f"{name!r} needs an [accumulation] table with a degradation rate.")


def _map(section: Section, search: Search, rates: Array | None) -> Map:
    slices = ("normal", "through") if search.domain.dim == 3 else ()
    section.allow("quantity", "target", "degradation", *slices)
    quantity, target, rate = section.choice("quantity", _QUANTITIES), None, None
    with section.blame():
        if isinstance(search.domain, Unbounded):
            raise InputError("A field needs a finite domain: give it a radius or generations.")
        _check_rates(quantity, rates)
        if "target" in section or (quantity != "mfpt" and len(search.targets) > 1):
            target = resolved(section.get("target"), search.targets)
            if target not in search.targets:
                raise checks.unknown_name("target", target, search.targets)
        if quantity in _NEED_RATES and rates is not None:
            if rates.size > 1 and "degradation" not in section:
                raise InputError("A field is for one rate: give it a degradation of its own.")
            rate = checks.positive(section.numbers("degradation", np.max(rates)), "degradation")
    plane = {key: section.numbers(key) for key in slices if key in section}
    return Map(quantity, target, rate, plane)
