"""Results as one long table."""

import csv
import io
import re
from collections.abc import Hashable, Sequence
from numbers import Integral

import numpy as np

from ...renewal.accumulation import Accumulation
from ...renewal.rounds import rounds_of
from ...renewal.transient import BuildUp
from ...results.fastest import Fastest
from ...util.tables import printable
from .quantities import Result, quantities

# Where the list separator is a semicolon, a spreadsheet begins a new cell after each one.
_FORMULA = re.compile(r"""(^|;)(?=[\s"]*[=+\-@＝＋－＠])""")


def csv_text(results: Sequence[Result], decay_rate: bool = False) -> str:
    """One row for each number. The last two columns are there only if a result needs them."""
    text = io.StringIO()
    header = ["result", "quantity", "degradation", "start", "target", "value", "error"]
    if any(isinstance(result, Fastest | BuildUp) for result in results):
        header += ["t", "fastest_of"]
    table = csv.writer(text, lineterminator="\n")
    table.writerow(header)
    for number, result in enumerate(results):
        names = [_inert(name) for name in result.targets]
        rates = [""]
        if isinstance(result, Accumulation | BuildUp):
            rates = np.ravel(rounds_of(result).degradation).tolist()
        times = result.t.ravel().tolist() if isinstance(result, BuildUp) else [""]
        rivals = result.searchers if isinstance(result, Fastest) else ""
        for each in quantities(result, decay_rate):
            pairs = zip(each.value.ravel().tolist(), each.error.ravel().tolist())
            for index, pair in zip(np.ndindex(each.value.shape), pairs):
                at = dict(zip(each.axes, index))
                target = names[at["target"]] if "target" in at else ""
                rate, time = rates[at.get("degradation", 0)], times[at.get("t", 0)]
                row = [number, each.name, rate, at.get("start", 0), target, *pair, time, rivals]
                table.writerow(row[: len(header)])
    return text.getvalue()


def _inert(name: Hashable) -> str:
    """A name that no spreadsheet takes for a formula."""
    return str(name) if isinstance(name, Integral) else _FORMULA.sub(r"\1'", printable(name))
