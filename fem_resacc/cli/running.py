"""`fem-resacc run`."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from .. import plot
from ..fields import field
from ..io.exporting.json_document import document, json_text
from ..io.exporting.quantities import Result
from ..io.exporting.writing import export, write_text
from ..passage import FirstPassage
from ..renewal.accumulation import accumulate
from ..util.errors import InputError
from ..util.limits import blaming
from ..util.tables import printable
from .case import Case, load
from .report import Report
from .saving import default_place, fingerprints, save_figure


def run(path: Path, folder: Path | None, report: Report) -> None:
    """Solve the case. The files' names are fixed, so that nothing in a case chooses a path."""
    case, folder = load(path), folder or default_place(path)
    _check_writable(folder)
    with blaming(path):
        passage = case.search.solve(case.start, **case.solver)
        results: list[Result] = [passage]
        if case.accumulation:
            results.append(accumulate(passage, **case.accumulation))
        report.data = document(results)
        report.data["inputs"] = {"case": case.text, "files": fingerprints(case.files)}
        report.paragraphs += filter(None, [printable(case.title), *map(repr, results)])
        report.written += [folder / "results.json", export(folder / "results.csv", results)]
        # The numbers are saved whatever becomes of the figures.
        try:
            _draw(case, passage, results[-1], folder, report)
        finally:
            write_text(folder / "results.json", json_text(report.content()))
    names = ", ".join(file.name for file in report.written)
    report.paragraphs.append(printable(f"Wrote to {folder}: {names}"))


def _check_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is no folder that can be written; name one with --output.")


def _draw(case: Case, passage: FirstPassage, stock: Any, folder: Path, report: Report) -> None:
    times = case.outputs.times
    figures: dict[str, Callable[[], Any]] = {
        "domain": partial(plot.domain, case.search.domain, case.search.targets),
        "density": partial(plot.density, passage, times),
        "survival": partial(plot.survival, passage, times),
        "distribution": partial(plot.distribution, stock),
        "mean": partial(plot.mean, stock),
        "fano": partial(plot.fano, stock),
    }
    for name in case.outputs.figures:
        try:
            save_figure(figures[name], folder / f"{name}.png", case.title, report)
        except InputError as error:
            raise InputError(f"The results are in {folder}, but not {name}.png: {error}") from None
    for number, each in enumerate(case.outputs.maps, 1):
        source: Result = passage
        if case.accumulation and each.degradation:
            keywords: dict[str, Any] = case.accumulation | {"degradation": each.degradation}
            source = accumulate(passage, **keywords)
        values = field(source, each.quantity, each.target)
        file = export(folder / f"field-{number}-{each.quantity}.vtu", values)
        report.written.append(file)
        draw = partial(plot.field, values, **each.plane)
        save_figure(draw, file.with_suffix(".png"), case.title, report)
