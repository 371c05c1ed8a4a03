"""The key `times`, which several tables have."""

import numpy as np

from ...util import checks
from ...util.arrays import Array
from ...util.errors import InputError
from .section import Section

_MOST_TIMES = 10_000
"""Each time costs an inversion of its own."""


def times_in(section: Section, default: Array | None = None) -> Array:
    """A list, or an evenly spaced span."""
    if default is not None and "times" not in section:
        return default
    if isinstance(section.get("times"), dict):
        span = section.table("times").allow("from", "until", "count")
        first = checks.non_negative(span.numbers("from", 0), span.name("from"))
        last = checks.positive(span.numbers("until"), span.name("until"))
        if last <= first:
            raise InputError(f"{span.name('until')} must be later than from, which is {first:g}.")
        return np.linspace(first, last, count_in(span, _MOST_TIMES))
    times = checks.finite_array(section.numbers("times"), "times").ravel()
    if not len(times) or times.min() < 0:
        raise InputError("times must be a list of numbers that are not negative.")
    return times


def count_in(span: Section, most: int) -> int:
    if (count := checks.whole(span.numbers("count"), span.name("count"), 2)) > most:
        raise InputError(f"{span.name('count')} must be at most {most:,}, not {count:,}.")
    return count
