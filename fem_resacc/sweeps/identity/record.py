"""A study as its store records it, and how a stored record stands to it."""

from dataclasses import dataclass, field
from typing import Any, get_args

from ..grid import ParameterGrid
from . import format_1
from .fingerprint import Fingerprint, Verdict, compare, fingerprint


@dataclass
class Comparison:
    function: Verdict
    grid_change: str = ""
    """In what the grid certainly differs."""
    doubtful: dict[str, list[int]] = field(default_factory=dict)
    """By parameter, the positions of the values that may or may not be the stored ones."""


def function_record(function: Any, grid: ParameterGrid) -> Fingerprint:
    texts = [each for values in grid.values.values() for each in values if isinstance(each, str)]
    return fingerprint(function, texts)


def grid_record(grid: ParameterGrid) -> list[dict[str, Any]]:
    """An axis of numbers or text has one fingerprint; any other has one for each value."""
    record = []
    for name, values in grid.values.items():
        plain = all(isinstance(each, int | float | str) for each in values)
        prints = list(map(fingerprint, [values] if plain else values))
        record.append({"name": name, "labels": grid.labels[name], "values": prints})
    return record


def compare_records(
    stored: dict[str, Any], now: dict[str, Any], function: Any, grid: ParameterGrid
) -> Comparison:
    released, same_build = stored["version"] == 1, stored.get("build") == now["build"]
    if not released:
        verdicts = [compare(each, now["functions"][0], same_build) for each in stored["functions"]]
        found = Comparison(min(verdicts, key=get_args(Verdict).index))
    else:
        found = Comparison(format_1.compare(stored["functions"], function))
        if found.function == "upgraded" and stored["python"] != now["python"]:
            found.function = "changed"
    if [axis["name"] for axis in stored["grid"]] != list(grid.values):
        found.grid_change = "parameters, or their order"
        return found
    changed = []
    for old, new in zip(stored["grid"], now["grid"]):
        name, count = new["name"], len(new["labels"])
        # Our objects print their size, which a better mesh changes.
        printed = name in grid.printed and not same_build and len(old["labels"]) == count
        if not printed and old["labels"] != new["labels"]:
            verdicts = ["changed"]
        elif released:
            verdicts = _released_axis(old["values"], grid.values[name])
        else:
            verdicts = [compare(*pair, same_build) for pair in zip(old["values"], new["values"])]
        if "changed" in verdicts:
            changed.append(repr(name))
        elif positions := [i for i, verdict in enumerate(verdicts) if verdict != "same"]:
            found.doubtful[name] = positions
    if changed:
        found.grid_change = f"values of {', '.join(changed)}"
    return found


def _released_axis(digest: str, values: list[Any]) -> list[Verdict]:
    """Format 1 has one digest for a whole axis, so each of its values is in doubt."""
    return [format_1.compare([digest], values)] * len(values)
