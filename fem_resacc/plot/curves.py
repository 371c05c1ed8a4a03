"""Pictures of results against time, a count or a parameter."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..renewal.accumulation import Accumulation
from ..renewal.layout import Counted, layout_of
from ..renewal.transient import BuildUp
from ..results.fastest import Fastest
from ..results.passage import FirstPassage
from ..results.presence import Presence
from ..simulation.estimates import Simulation
from ..util.arrays import Array
from ..util.errors import InputError
from . import series, style
from .style import Axes

_COUNTING = "fr.accumulate(passage, degradation) or fr.simulate"


def density(
    passage: FirstPassage,
    t: ArrayLike | None = None,
    *,
    targets: Iterable[Hashable] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the density of the capture time, one curve for each target and start.

    Parameters
    ----------
    passage
        From `Search.solve` or `fem_resacc.exact`.
    t
        The times. By default they span the mean time, on a logarithmic axis.
    targets
        The ones to show; all by default.
    ax
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(1, 3, start=1.5)
    >>> fr.plot.density(passage).get_ylabel()
    'capture density'
    """
    series.check_kind(passage, FirstPassage, "search.solve(start)")
    columns, names = series.chosen(passage.targets, targets)
    times = _times(passage, t)
    values = passage.density(times)[..., columns]
    ax = series.draw(ax, times, values, [*series.start_labels(values.shape[1:-1]), names])
    return style.chart(ax, "time", "capture density")


def survival(
    passage: FirstPassage | Fastest, t: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the probability that the searcher is still free, one curve for each start.

    Parameters
    ----------
    passage
        From `Search.solve` or `fem_resacc.exact`; or its `fastest(n, k)`, for the probability that
        fewer than k of n are captured.
    t
        The times. By default they span the mean time, on a logarithmic axis.
    ax
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(1, 3, start=1.5)
    >>> ax = fr.plot.survival(passage.fastest(10), [0.01, 0.1, 1])
    >>> ax.lines[0].get_label()
    'fastest of 10'
    """
    series.check_kind(passage, FirstPassage | Fastest, "search.solve(start), or its fastest(n)")
    times = _times(passage, t)
    values = passage.survival(times)
    labels = series.start_labels(values.shape[1:])
    if isinstance(passage, Fastest):
        which = "fastest" if passage.k == 1 else f"capture {passage.k:,}"
        labels.append([f"{which} of {passage.searchers:,}"])
    ax = series.draw(ax, times, values, labels)
    ax.set_ylim(-0.02, 1.02)
    return style.chart(ax, "time", "survival probability")


def presence(
    passage: FirstPassage,
    t: ArrayLike | None = None,
    region: Hashable | list[Hashable] = None,
    state: Hashable | list[Hashable] = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the probability that the searcher is free, in a region and in a state.

    Parameters
    ----------
    passage
        From `Search.solve`. Each start has its own curves.
    t
        The times. By default they span the mean time, so a closed system needs them.
    region, state
        As in `FirstPassage.presence`; or lists, for a curve of each region in each state.
    ax
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> line = fr.shell(0, 2, dim=1).with_region("spot", lambda x: x[0] < 1)
    >>> ax = fr.plot.presence(fr.Search(line).solve(1.5), [0, 1, 2], "spot")
    >>> ax.lines[0].get_label(), ax.lines[0].get_ydata().round(2)
    ('spot', array([0.  , 0.46, 0.5 ]))
    """
    series.check_kind(passage, FirstPassage, "search.solve(start)")
    regions, states = (each if isinstance(each, list) else [each] for each in (region, state))
    if not (regions and states):
        raise InputError("A list of regions or of states is empty; name one, or leave it out.")
    return draw_presence(Presence(passage, _times(passage, t), regions, states), ax)


def draw_presence(curves: Presence, ax: Axes | None) -> Axes:
    labels = [*series.start_labels(curves.values.shape[1:-1]), curves.labels]
    ax = series.draw(ax, curves.t, curves.values, labels, markers=len(curves.t) <= 25)
    return style.chart(ax, "time", "probability of presence")


def distribution(
    stock: Accumulation | Simulation,
    target: Hashable | None = None,
    n: ArrayLike | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw the distribution of the number of packets. A single one is set against Poisson's.

    Parameters
    ----------
    stock
        From `accumulate` or `simulate`.
    target
        The one to show; all by default.
    n
        The counts. By default they cover five standard deviations around the mean, up to the
        capacity.
    ax
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(1, 3, start=1.5)
    >>> fr.plot.distribution(fr.accumulate(passage, 1.0), "inner").get_xlabel()
    'packets'
    """
    from matplotlib.ticker import MaxNLocator
    from scipy.stats import poisson

    series.check_kind(stock, Accumulation | Simulation, _COUNTING)
    layout = layout_of(stock)
    columns, names = series.chosen_counts([stock], None if target is None else [target])
    means = stock.mean[..., columns]
    if n is None:
        reach = 5 * np.sqrt(stock.variance[..., columns])
        most = np.inf if layout.rules.capacity is None else layout.rules.capacity[columns]
        highest = np.minimum(means + reach + 1, most).max()
        n = np.arange(max(0, int((means - reach).min())), int(highest) + 1)
    counts = series.numbers(n, "n")
    values = np.stack([stock.pmf(stock.targets[k], counts) for k in columns], axis=-1)
    if means.size == 1:
        ax = style.axes(ax)
        ax.bar(counts, values.ravel(), 0.85, color=style.colour(0), label=style.plain(names[0]))
        same = poisson.pmf(counts, means.item())
        ax.plot(counts, same, ".-", color="0.15", linewidth=0.8, label="Poisson, same mean")
        ax.margins(y=0.2)
        style.legend(ax)
    else:
        labels = [*series.argument_labels(stock), *series.start_labels(layout.starts), names]
        ax = series.draw(ax, counts, values, labels, markers=len(counts) <= 60, log=False)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    return style.chart(ax, "packets", "probability")


def mean(
    stock: Accumulation | BuildUp | Simulation | Sequence[Accumulation | Simulation],
    against: ArrayLike | None = None,
    *,
    label: str | None = None,
    targets: Iterable[Hashable] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each target's mean count against a parameter.

    Parameters
    ----------
    stock
        A list of accumulations, one for each value of the parameter. Or one accumulation, which is
        drawn against its degradation rates if it has several, and otherwise against its starts.
        Or a build-up, which is drawn against time. A simulation counts as one of these.
    against
        The parameter's values: by default those rates, or 0, 1, 2, …. Geometrically spaced values
        get a logarithmic axis.
    label
        The parameter's name.
    targets
        The ones to show; all by default.
    ax
        Where to draw.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(1, 3, start=1.5)
    >>> fr.plot.mean(fr.build_up(passage, [0, 1, 2], degradation=1.0)).get_xlabel()
    'time'
    """
    ax, xlabel, values = _against("mean", stock, against, targets, ax)
    if ax.get_xscale() == "log" and values.max() > 100 * values.min() > 0:
        ax.set_yscale("log")
    return style.chart(ax, label or xlabel, "mean count")


def fano(
    stock: Accumulation | BuildUp | Simulation | Sequence[Accumulation | Simulation],
    against: ArrayLike | None = None,
    *,
    label: str | None = None,
    targets: Iterable[Hashable] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each target's Fano factor against a parameter, with a line at Poisson's value of 1.

    Parameters
    ----------
    stock, against, label, targets, ax
        As for `mean`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> passage = fr.exact.shell(1, 3, start=1.5)
    >>> fr.plot.fano(fr.accumulate(passage, [0.1, 1, 10])).get_xlabel()
    'degradation rate'
    """
    ax, xlabel, _ = _against("fano", stock, against, targets, ax)
    ax.axhline(1, color="0.7", linewidth=0.8, zorder=1)
    return style.chart(ax, label or xlabel, "Fano factor")


def _against(
    quantity: str, stock: Any, against: ArrayLike | None, targets: Any, ax: Axes | None
) -> tuple[Axes, str, Array]:
    stocks = list(stock) if isinstance(stock, Iterable) else [stock]
    kind = BuildUp if isinstance(stock, BuildUp) else Accumulation | Simulation
    for each in stocks or [stock]:
        series.check_kind(each, kind, _COUNTING)
    first = stocks[0]
    if any((each.targets, each.mean.shape) != (first.targets, first.mean.shape) for each in stocks):
        raise InputError(
            "The accumulations must have the same targets, and as many rates and starts."
        )
    columns, names = series.chosen_counts(stocks, targets)
    xlabel, x, labels = _varying(first, None if first is stock else len(stocks))
    given = x if against is None else series.numbers(against, "against")
    if len(given) != len(x):
        raise InputError(f"against has {len(given)} values, but there are {len(x)} results.")
    values = np.array([getattr(each, quantity)[..., columns] for each in stocks])
    values = values.reshape(len(x), -1)
    return series.draw(ax, given, values, [*labels, names], markers=len(x) <= 25), xlabel, values


def _varying(stock: Counted, listed: int | None) -> tuple[str, Array, list[list[str]]]:
    """The name and the values of what varies, and the labels of the other axes but the targets."""
    layout = layout_of(stock)
    starts, (name, values) = series.start_labels(layout.starts), layout.argument
    if listed:
        return "parameter", np.arange(listed), series.argument_labels(stock) + starts
    if values.size > 1:
        return "time" if name == "t" else "degradation rate", values.ravel(), starts
    if name == "t":
        raise InputError("Nothing varies: give several times.")
    if starts:
        return "start", np.arange(len(starts[0])), []
    raise InputError(
        "Nothing varies: the result has no axis of degradation rates or of starts. Pass a list "
        "of accumulations and the parameter's values."
    )


def _times(passage: FirstPassage | Fastest, t: ArrayLike | None) -> Array:
    if t is not None:
        return series.numbers(t, "t")
    means = np.ravel(passage.mfpt)
    means = means[np.isfinite(means) & (means > 0)]
    if not len(means):
        raise InputError("The mean time is zero or infinite, so say which times to draw.")
    return np.geomspace(means.min() / 50, means.max() * 10, 160)
