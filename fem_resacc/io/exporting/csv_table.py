"""Results as one long table."""

import csv
import io
import re
from collections.abc import Hashable, Sequence
from numbers import Integral

import numpy as np

from ...renewal.accumulation import Accumulation
from ...util.tables import printable
from .quantities import Result, quantities

# Where the list separator is a semicolon, a spreadsheet begins a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def csv_text(results: Sequence[Result]) -> str:
    """One row for each number."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["result", "quantity", "degradation", "start", "target", "value", "error"])
    for number, result in enumerate(results):
        names = [_inert(name) for name in result.targets]
        rates = result._degradation.ravel().tolist() if isinstance(result, Accumulation) else [""]
        for each in quantities(result):
            pairs = zip(each.value.ravel().tolist(), each.error.ravel().tolist())
            for index, pair in zip(np.ndindex(each.value.shape), pairs):
                at = dict(zip(each.axes, index))
                target = names[at["target"]] if "target" in at else ""
                rate = rates[at.get("degradation", 0)]
                table.writerow([number, each.name, rate, at.get("start", 0), target, *pair])
    return text.getvalue()


def _inert(name: Hashable) -> str:
    """A name that no spreadsheet takes for a formula."""
    return str(name) if isinstance(name, Integral) else _FORMULA.sub(r"\1'", printable(name))
