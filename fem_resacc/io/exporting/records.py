"""Results as plain records, and those as strict JSON or as one long table."""

import csv
import io
import json
import math
import re
from collections.abc import Hashable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np

from ...renewal.accumulation import Accumulation
from ...renewal.delays import Delay, Fixed, Gamma
from ...renewal.layout import Counted, layout_of
from ...renewal.transient import BuildUp
from ...results.fastest import Fastest
from ...results.passage import FirstPassage
from ...results.presence import Presence
from ...results.quantities import QUANTITIES, names_of
from ...simulation.estimates import Simulation
from ...util.arrays import Array
from ...util.tables import printable
from ...version import __version__

Result: TypeAlias = FirstPassage | Accumulation | Fastest | BuildUp | Simulation

FORMAT_VERSION = 1
"""Keys may be added within a version. None is removed or changes its meaning."""
_COLUMNS = "result", "quantity", "degradation", "start", "target", "value", "error"
_LATER_COLUMNS = "k", "restart", "capacity", "mean_cargo", "region", "state"
# Where the list separator is a semicolon, a spreadsheet begins a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def header(kind: str) -> dict[str, Any]:
    """What every JSON document begins with."""
    return {
        "format": f"fem_resacc {kind}",
        "format_version": FORMAT_VERSION,
        "package_version": __version__,
    }


def document(results: Sequence[Result | Presence], decay_rate: bool = False) -> dict[str, Any]:
    """A passage's `decay_rate` can cost solves of its own, so it is there only on request.

    In a record only the quantities are mappings, as readers may know them by that.
    """
    records: list[dict[str, Any]] = []
    for result in results:
        if isinstance(result, Presence):
            records += _of_presence(result)
        elif isinstance(result, Counted):
            records.append(_of_counts(result))
        else:
            records.append(_of_search(result, decay_rate))
    return header("results") | {"results": records}


def _of_search(result: FirstPassage | Fastest, decay_rate: bool) -> dict[str, Any]:
    record: dict[str, Any] = {"kind": "first_passage", "targets": result.targets}
    names = names_of("passage") + ("decay_rate",) * decay_rate
    if isinstance(result, Fastest):
        record |= {"kind": "fastest", "searchers": result.searchers}
        record |= {"k": result.k} if result.k > 1 else {}
        names = ("splitting", "mfpt")
    for name in names:
        value, error = (np.asarray(getattr(each, name)) for each in (result, result.error))
        targets = ["target"] * (name in QUANTITIES and QUANTITIES[name].per_target)
        record[name] = _quantity(["start"] * (value.ndim - len(targets)) + targets, value, error)
    return record


def _of_counts(result: Counted) -> dict[str, Any]:
    layout = layout_of(result)
    rules, (argument, grid) = layout.rules, layout.argument
    kinds = {Accumulation: "accumulation", BuildUp: "build_up", Simulation: "simulation"}
    record = {
        "kind": next(name for kind, name in kinds.items() if isinstance(result, kind)),
        "targets": result.targets,
        "degradation": rules.degradation,
        "searchers": rules.searchers,
        "delays": [_delay(delay) for delay in rules.delays.values()],
        argument: grid.ravel() if grid.ndim else grid,
    }
    for name, rule in rules.additions.items():
        if name == "degradation":
            # A list under that name is an axis of rates.
            record["degradation_by_target"] = rule.tolist()
        else:
            record[name] = [int(each) if each < np.inf else each for each in rule.tolist()]
    for name, axes in layout.axes.items():
        pair = [np.asarray(getattr(each, name)) for each in (result, result.error)]
        kept = [axis for axis in axes if axis in ("start", "target")]
        # A grid of rates or of times becomes one axis.
        if first := len(axes) - len(kept):
            kept, pair = [argument, *kept], [each.reshape(-1, *each.shape[first:]) for each in pair]
        record[name] = _quantity(kept, *pair)
    return record


def _of_presence(result: Presence) -> Iterator[dict[str, Any]]:
    axes = ["t", "start"][: result.values.ndim - 1]
    for k, (region, state) in enumerate(result.curves):
        record = {"kind": "presence", "targets": result.targets, "t": result.t}
        values = _quantity(axes, result.values[..., k], result.errors[..., k])
        yield record | {"region": region, "state": state, "presence": values}


def _quantity(axes: list[str], value: Array, error: Array) -> dict[str, Any]:
    return {"axes": axes, "value": value, "error": error}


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
    """One row for each number. Columns after `error` are there only if a result needs them."""
    records = document["results"]
    first = {"k": 1} if any("k" in record for record in records) else {}
    labels = [_labels(first | each if each["kind"] == "fastest" else each) for each in records]
    given = {name for each in labels for name in each}
    later = [name for name in _LATER_COLUMNS if name in given]
    # These two keep their places, whatever follows.
    timed = ["t", "fastest_of"] if later or given & {"t", "fastest_of"} else []
    text = io.StringIO()
    table = csv.DictWriter(text, [*_COLUMNS, *timed, *later], lineterminator="\n")
    table.writeheader()
    for number, record in enumerate(records):
        table.writerows({"result": number} | row for row in _rows(record, labels[number]))
    return text.getvalue()


def _labels(record: dict[str, Any]) -> dict[str, tuple[str, Sequence[Any]]]:
    """The columns that a record fills, with the axis of each, if it varies, and its values."""
    labels: dict[str, tuple[str, Sequence[Any]]] = {
        key: (key if np.size(record[key]) > 1 else "", np.ravel(record[key]).tolist())
        for key in ("degradation", "t", "k")
        if key in record
    }
    labels["target"] = "target", [_inert(name) for name in record["targets"]]
    for key in "degradation_by_target", "restart", "capacity":
        if key in record:
            labels[key.removesuffix("_by_target")] = "target", record[key]
    for key in "region", "state":
        if record.get(key) is not None:
            labels[key] = "", [_inert(record[key])]
    if "cargo" in record:
        labels["mean_cargo"] = "", [np.mean(record["cargo"])]
    if record["kind"] == "fastest":
        labels["fastest_of"] = "", [record["searchers"]]
    return labels


def _rows(
    record: dict[str, Any], labels: dict[str, tuple[str, Sequence[Any]]]
) -> Iterator[dict[str, Any]]:
    quantities = {name: each for name, each in record.items() if isinstance(each, dict)}
    for name, each in quantities.items():
        pairs = zip(each["value"].ravel().tolist(), each["error"].ravel().tolist())
        for index, (value, error) in zip(np.ndindex(each["value"].shape), pairs):
            at = {"": 0, "start": 0} | dict(zip(each["axes"], index))
            row = {key: values[at[axis]] for key, (axis, values) in labels.items() if axis in at}
            yield row | {"quantity": name, "start": at["start"], "value": value, "error": error}


def _inert(name: Hashable) -> str:
    """A name that no spreadsheet takes for a formula."""
    return str(name) if isinstance(name, Integral) else _FORMULA.sub(r"\1'", printable(name))
