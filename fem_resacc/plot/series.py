"""Drawing one labelled curve for each target, start and rate."""

from collections.abc import Hashable, Iterable, Iterator
from itertools import product
from types import UnionType
from typing import Any

import numpy as np

from ..renewal.layout import Counted, layout_of
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from . import style
from .style import Axes

_DASHES = ("-", "--", ":", "-.")
_MOST_CURVES = 200


def draw(
    ax: "Axes | None",
    x: Array,
    values: Array,
    labels: list[list[str]],
    markers: bool = False,
    log: bool = True,
) -> Axes:
    """One curve for each combination of `labels`, which name the later axes of `values`."""
    order = np.argsort(x, kind="stable")
    x, curves = x[order], values.reshape(len(x), -1)[order].T
    if len(curves) > _MOST_CURVES:
        raise InputError(
            f"That is {len(curves):,} curves; choose fewer starts, rates or targets "
            f"(as with targets=[...]), for at most {_MOST_CURVES}."
        )
    ax = style.axes(ax)
    used = sum(line.get_gid() == "curve" for line in ax.lines)
    for curve, (name, colour, dashes) in zip(curves, _keys(labels)):
        look: dict[str, Any] = {"color": style.colour(used + colour), "linestyle": dashes}
        look |= {"marker": "o", "markersize": 3.5} if markers else {}
        ax.plot(x, curve, label=style.plain(name), gid="curve", **look)
    if log and len(x) > 2 and x[-1] > 20 * x[0] > 0 and x[(len(x) - 1) // 2] < x[-1] / 4:
        ax.set_xscale("log")
    style.legend(ax)
    return ax


def _keys(labels: list[list[str]]) -> Iterator[tuple[str, int, str]]:
    """Colours follow the last axis that varies, and dashes the others."""
    colours = next((len(each) for each in labels[::-1] if len(each) > 1), 1)
    for number, parts in enumerate(product(*labels)):
        yield ", ".join(parts[::-1]), number % colours, _DASHES[number // colours % len(_DASHES)]


def check_kind(result: Any, kind: type | UnionType, source: str) -> None:
    if not isinstance(result, kind):
        raise InputError(f"This picture needs the result of {source}, not {type(result).__name__}.")


def numbers(values: Any, name: str) -> Array:
    array = checks.finite_array(values, name)
    if array.ndim != 1 or not array.size:
        raise InputError(f"{name} must be a non-empty list of numbers, not of shape {array.shape}.")
    return array


def chosen(known: tuple[Hashable, ...], wanted: Any) -> tuple[list[int], list[str]]:
    if not known:
        raise InputError("The search has no target to draw. Draw its presence instead.")
    single = isinstance(wanted, str) or not isinstance(wanted, Iterable)
    names = list(known) if wanted is None else [wanted] if single else list(wanted)
    for name in names or [wanted]:
        if name not in known:
            raise checks.unknown_name("target", name, known)
    return [known.index(name) for name in names], [str(name) for name in names]


def chosen_counts(stocks: list[Counted], wanted: Any) -> tuple[list[int], list[str]]:
    """A target's label has its own rate, if that is the same in all the results."""
    columns, names = chosen(stocks[0].targets, wanted)
    rules = [layout_of(stock).rules for stock in stocks]
    if all(each.own_rates is not None for each in rules):
        rates = np.vstack([each.rates for each in rules]).T[columns]
        names = [
            f"{name}, γ = {own[0]:.3g}" if np.ptp(own) == 0 else name
            for name, own in zip(names, rates)
        ]
    return columns, names


def start_labels(shape: tuple[int, ...]) -> list[list[str]]:
    """For an axis of starts of this shape, which is empty if there is no such axis."""
    return [[f"start {i}" for i in range(count)] for count in shape]


def argument_labels(stock: Counted) -> list[list[str]]:
    """For the axis of rates or of times, if there is one."""
    name, values = layout_of(stock).argument
    symbol = "t" if name == "t" else "γ"
    return [[f"{symbol} = {value:.3g}" for value in values.flat]] * (values.ndim > 0)
