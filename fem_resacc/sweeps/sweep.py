"""Run a study: resume it, evaluate what is missing, and report."""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import closing
from typing import TYPE_CHECKING, Any

from ..util import checks
from ..util.errors import InputError
from . import runners
from .dataset import gather, reject_misfits
from .grid import ParameterGrid
from .outcome import PointResult
from .resuming import resume
from .store import Store
from .study import RELAYED, Study

if TYPE_CHECKING:
    import xarray
    from distributed import Client

_MOST_LISTED = 20


def sweep(
    function: Callable[..., object],
    grid: Mapping[str, Iterable[object]],
    *,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: "Client | None" = None,
    check_function: bool = True,
    recheck: bool = True,
) -> "xarray.Dataset":
    """Call a function for every combination of parameters, and label the results.

    Parameters
    ----------
    function
        Takes the parameters as keywords. Returns a number, an array, a `FirstPassage`, `Fastest`,
        `Accumulation`, `BuildUp` or `Simulation`, an xarray object, or a dict of these.
    grid
        ``{parameter: values}``. To label objects such as domains, give ``{label: value}``.
    store
        A folder that receives each point as it finishes. A later call computes only the rest.
    workers
        The number of single-threaded local processes; by default one per core. With 0 the points
        run one by one in this process.
    client : distributed.Client, optional
        Run on this Dask cluster instead.
    check_function
        False keeps the stored points although the function has changed, as after mending it.
    recheck
        On resuming, compute one stored point again and refuse the store if it comes out otherwise.
        This catches what the function's text does not show, such as a changed file.

    Returns
    -------
    xarray.Dataset
        One dimension per parameter, then the results' own, such as "target". The variables
        "failure" and "warning" hold each point's messages. A failed point's numbers are NaN.

    Raises
    ------
    InputError
        If the store belongs to another grid or another function.

    Warns
    -----
    RuntimeWarning
        If points raised an exception or killed their process. A later call tries them again.
        Also if the recheck could not confirm the store.
    AccuracyWarning
        If points did, now or when they were stored.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> study = fr.sweep(lambda r: fr.exact.shell(1, r, start=1.5), {"r": [2, 3]}, workers=0)
    >>> study["splitting"].sel(target="inner").values.round(3)
    array([0.333, 0.5  ])
    """
    from tqdm import tqdm

    study = Study(function, ParameterGrid(grid))
    run = _runner(study, workers, client)
    kept = None if store is None else Store(store, study)
    done, doubt = resume(kept, study.grid, run, check_function, recheck) if kept else ({}, "")
    if doubt:
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    total = len(study.grid)
    missing = [point for point in range(total) if point not in done]
    hidden = not (sys.stderr and sys.stderr.isatty())
    try:
        with (
            tqdm(total=total, initial=len(done), unit="point", disable=hidden) as bar,
            closing(run(missing, False)) as arrivals,
        ):
            for point, outcome in arrivals:
                if kept and not outcome.failure:
                    kept.save(point, outcome)
                done[point] = outcome
                bar.update()
    finally:
        if kept and missing and workers == 0:
            kept.follow_function()
    outcomes = [done[point] for point in range(total)]
    reject_misfits(outcomes)
    for message, category in _reports(study.grid, outcomes):
        warnings.warn(message, category, stacklevel=2)
    return gather(study.grid, outcomes)


def _runner(study: Study, workers: Any, client: Any) -> runners.Runner:
    if client is not None:
        if workers is not None:
            raise InputError("Give workers or client, not both: a cluster has its own workers.")
        distributed = sys.modules.get("distributed")
        if not (distributed and isinstance(client, distributed.Client)):
            raise InputError(f"client must be a dask.distributed.Client, not {client!r}.")
        if client.status != "running":
            raise InputError(f"The Dask client is {client.status}; connect a new one.")
    count = runners.usable_cores() if workers is None else checks.whole(workers, "workers")
    if count == 0:
        return lambda points, in_turn: runners.serially(study, points)
    pickled = study.pickled()
    if client is not None:
        return lambda points, in_turn: runners.on_dask(pickled, points, client, in_turn)
    return lambda points, in_turn: runners.on_processes(pickled, points, 1 if in_turn else count)


def _reports(
    grid: ParameterGrid, outcomes: Sequence[PointResult]
) -> Iterable[tuple[str, type[Warning]]]:
    """One warning for the failures, and one for each category that the points warned of."""

    def listing(notes: list[tuple[int, str]], verb: str, variable: str) -> str:
        lines = [f"{len(dict(notes))} of {len(grid)} points {verb}:"]
        lines += [f"  {grid.describe(point)}: {text}" for point, text in notes[:_MOST_LISTED]]
        if len(notes) > _MOST_LISTED:
            lines.append(f"  … and {len(notes) - _MOST_LISTED} more, in the variable {variable!r}.")
        return "\n".join(lines)

    if failures := [(point, each.failure) for point, each in enumerate(outcomes) if each.failure]:
        trace = next((f"\n{each.traceback}" for each in outcomes if each.traceback), "")
        yield listing(failures, "failed and hold NaN", "failure") + trace, RuntimeWarning
    for name, category in RELAYED.items():
        notes = [
            (point, message)
            for point, each in enumerate(outcomes)
            for kind, message in each.warnings
            if kind == name
        ]
        if notes:
            yield listing(notes, "warned", "warning"), category
