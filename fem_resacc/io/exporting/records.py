"""Results as plain records, and those as strict JSON or as one long table."""

import csv
import io
import json
import math
import re
from collections.abc import Hashable, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from ...renewal.accumulation import Accumulation
from ...renewal.delays import Delay, Fixed, Gamma
from ...renewal.rounds import rounds_of
from ...renewal.transient import BuildUp
from ...results.fastest import Fastest
from ...results.passage import FirstPassage
from ...results.quantities import QUANTITIES, names_of
from ...util.tables import printable
from ...version import __version__

Result: TypeAlias = FirstPassage | Accumulation | Fastest | BuildUp

FORMAT_VERSION = 1
"""Keys may be added within a version. None is removed or changes its meaning."""
# Where the list separator is a semicolon, a spreadsheet begins a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def header(kind: str) -> dict[str, Any]:
    """What every JSON document begins with."""
    return {
        "format": f"fem_resacc {kind}",
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
    }


def document(results: Sequence[Result], decay_rate: bool = False) -> dict[str, Any]:
    """A passage's `decay_rate` can cost solves of its own, so it is there only on request."""
    return header("results") | {"results": [_record(result, decay_rate) for result in results]}


def _record(result: Result, decay_rate: bool) -> dict[str, Any]:
    record: dict[str, Any] = {"kind": "first_passage", "targets": result.targets}
    names, axis, grid = names_of("passage"), "", 0
    if isinstance(result, Fastest):
        record |= {"kind": "fastest", "searchers": result.searchers}
        names = ("splitting", "mfpt")
    if isinstance(result, Accumulation | BuildUp):
        rounds = rounds_of(result)
        rates = rounds.rules.degradation
        record |= {
            "kind": "accumulation",
            "degradation": rates.ravel() if rates.ndim else rates,
            "searchers": rounds.rules.searchers,
            "delays": [_delay(delay) for delay in rounds.rules.delays.values()],
        }
        names, axis, grid = names_of("accumulation"), "degradation", rates.ndim
    if isinstance(result, BuildUp):
        record |= {"kind": "build_up", "t": result.t.ravel() if result.t.ndim else result.t}
        names, axis, grid = ("mean", "variance", "fano"), "t", result.t.ndim
    if decay_rate and isinstance(result, FirstPassage):
        names += ("decay_rate",)
    return record | {name: _quantity(result, name, axis, grid) for name in names}


def _quantity(result: Result, name: str, axis: str, grid: int) -> dict[str, Any]:
    """The first `grid` axes, of degradation rates or of times, become the one called `axis`."""
    value, error = (np.asarray(getattr(each, name)) for each in (result, result.error))
    per_target = name in QUANTITIES and QUANTITIES[name].per_target
    has = {axis: grid, "start": value.ndim > grid + per_target, "target": per_target}
    shape = (-1, *value.shape[grid:]) if grid else value.shape
    axes = [each for each, present in has.items() if present]
    return {"axes": axes, "value": value.reshape(shape), "error": error.reshape(shape)}


def _delay(delay: Delay) -> dict[str, Any]:
    if isinstance(delay, Gamma):
        return {"law": "gamma", "mean": delay.mean, "shape": delay.shape}
    return {"law": "fixed" if isinstance(delay, Fixed) else "other", "mean": delay.mean}


def json_text(content: Any) -> str:
    """JSON that any parser reads: NaN is null, and infinity the string "Infinity"."""
    return json.dumps(_strict(content), indent=1, allow_nan=False) + "\n"


def _strict(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _strict(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(each) for each in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value if value is None or isinstance(value, int | float) else str(value)


def csv_text(document: dict[str, Any]) -> str:
    """One row for each number. The last two columns are there only if a result needs them."""
    text = io.StringIO()
    header = ["result", "quantity", "degradation", "start", "target", "value", "error"]
    if any(record["kind"] in ("fastest", "build_up") for record in document["results"]):
        header += ["t", "fastest_of"]
    table = csv.writer(text, lineterminator="\n")
    table.writerow(header)
    for number, record in enumerate(document["results"]):
        names = [_inert(name) for name in record["targets"]]
        rates, times = (np.ravel(record.get(key, "")).tolist() for key in ("degradation", "t"))
        rivals = record["searchers"] if record["kind"] == "fastest" else ""
        quantities = {name: each for name, each in record.items() if isinstance(each, dict)}
        for name, each in quantities.items():
            pairs = zip(each["value"].ravel().tolist(), each["error"].ravel().tolist())
            for index, pair in zip(np.ndindex(each["value"].shape), pairs):
                at = dict(zip(each["axes"], index))
                target = names[at["target"]] if "target" in at else ""
                rate, time = rates[at.get("degradation", 0)], times[at.get("t", 0)]
                row = [number, name, rate, at.get("start", 0), target, *pair, time, rivals]
                table.writerow(row[: len(header)])
    return text.getvalue()


def _inert(name: Hashable) -> str:
    """A name that no spreadsheet takes for a formula."""
    return str(name) if isinstance(name, Integral) else _FORMULA.sub(r"\1'", printable(name))
