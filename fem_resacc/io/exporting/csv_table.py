"""A document of results as one long table."""

import csv
import io
import re
from collections.abc import Hashable
from numbers import Integral
from typing import Any

import numpy as np

from ...util.tables import printable

# Where the list separator is a semicolon, a spreadsheet begins a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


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
