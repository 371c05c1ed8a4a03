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
    same_build = stored.get("build") == now["build"]
    found = Comparison(_function_verdict(stored, now, function, same_build))
    if [axis["name"] for axis in stored["grid"]] != list(grid.values):
        found.grid_change = "parameters, or their order"
        return found
    changed = []
    for old, new in zip(stored["grid"], now["grid"]):
        verdicts = _axis_verdicts(old, new, grid, same_build)
        if "changed" in verdicts:
            changed.append(repr(new["name"]))
        elif positions := [i for i, verdict in enumerate(verdicts) if verdict != "same"]:
            found.doubtful[new["name"]] = positions
    if changed:
        found.grid_change = f"values of {', '.join(changed)}"
    return found


def _function_verdict(stored: dict, now: dict, function: Any, same_build: bool) -> Verdict:
    if stored["version"] == 1:
        verdict = format_1.compare(stored["functions"], function)
        return "changed" if verdict == "upgraded" and stored["python"] != now["python"] else verdict
    verdicts = [compare(each, now["functions"][0], same_build) for each in stored["functions"]]
    return min(verdicts, key=get_args(Verdict).index)


def _axis_verdicts(old: dict, new: dict, grid: ParameterGrid, same_build: bool) -> list[Verdict]:
    name, count = new["name"], len(new["labels"])
    # Our objects print their size, which a better mesh changes.
    printed = name in grid.printed and not same_build and len(old["labels"]) == count
    if not printed and old["labels"] != new["labels"]:
        return ["changed"]
    if isinstance(old["values"], str):
        # Format 1 has one digest for a whole axis, so each of its values is in doubt.
        return [format_1.compare([old["values"]], grid.values[name])] * count
    return [compare(*pair, same_build) for pair in zip(old["values"], new["values"])]
