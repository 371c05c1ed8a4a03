"""`fem-resacc run`."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import plot
from ..domains.domain import Domain
from ..fields import Field, field
from ..io.exporting.records import Result, csv_text, document, json_text
from ..io.exporting.time_series import frames_of
from ..io.exporting.writing import export, write_file
from ..plot.curves import draw_presence
from ..plot.style import Axes
from ..renewal.accumulation import Accumulation, accumulate
from ..renewal.transient import build_up
from ..results.passage import FirstPassage
from ..results.presence import Presence
from ..search import physics_of
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.limits import blaming
from ..util.tables import Table, printable, with_error
from .case import Case, load
from .case.outputs import Map
from .report import Report, default_place, fingerprints

_MOST_PICTURES = 6
"""Of one series; its file has all the frames."""


class _Results:
    def __init__(self, case: Case) -> None:
        self.passage = passage = case.search.solve(case.start, **case.solver)
        self.stock = accumulate(passage, **case.accumulation) if case.accumulation else None
        self.fastest = [passage.fastest(*rank) for rank in case.outputs.fastest]
        self.build_up = build_up(passage, **case.build_up) if case.build_up else None
        self.presence = [Presence(passage, *curves) for curves in case.outputs.presence]

    def listed(self) -> list[Result | Presence]:
        every = self.passage, self.stock, *self.fastest, self.build_up, *self.presence
        return [each for each in every if each]


def run(path: Path, folder: Path | None, report: Report) -> None:
    """Solve the case. The files' names are fixed, so that nothing in a case chooses a path."""
    case, folder = load(path), folder or default_place(path)
    _check_writable(folder)
    with blaming(path):
        results = _Results(case)
        listed, decay_rate = results.listed(), case.outputs.decay_rate
        report.data = document(listed, decay_rate)
        report.data["inputs"] = {"case": case.text, "files": fingerprints(case.files)}
        report.paragraphs += filter(None, [printable(case.title), *map(repr, listed)])
        if decay_rate:
            report.paragraphs.append(_decay_table(results.passage).text())
        write_file(folder / "results.csv", csv_text(report.data))
        report.written += [folder / "results.json", folder / "results.csv"]
        # The numbers are saved whatever becomes of the figures.
        try:
            if case.outputs.mesh:
                _export(folder / f"domain{case.outputs.suffix}", case.search.domain, report)
            _draw_figures(case, results, folder, report)
            _draw_maps(case, results.passage, folder, report)
        finally:
            write_file(folder / "results.json", json_text(report.content()))
    frames = {
        frame for file in report.written if file.suffix == ".pvd" for frame in frames_of(file)
    }
    names = ", ".join(file.name for file in report.written if file not in frames)
    report.paragraphs.append(printable(f"Wrote to {folder}: {names}"))


def _decay_table(passage: FirstPassage) -> Table:
    pairs = zip(np.ravel(passage.decay_rate), np.ravel(passage.error.decay_rate))
    rows = [[start, with_error(*pair)] for start, pair in enumerate(pairs)]
    first = 1 if len(rows) == 1 else 0
    header = ["start", "decay rate"][first:]
    return Table("Tail of the survival probability", header, [row[first:] for row in rows])


def _export(file: Path, thing: Domain | list[Field], report: Report) -> None:
    report.written.append(export(file, thing))
    if file.suffix == ".xdmf":
        report.written.append(file.with_suffix(".h5"))
    if file.suffix == ".pvd":
        report.written += frames_of(file)


def _check_writable(folder: Path) -> None:
    nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{nearest} is no folder that can be written; name one with --output.")


def _survival(results: _Results, times: Array | None) -> Axes:
    if not results.fastest:
        return plot.survival(results.passage, times)
    # As the fastest of 1, a single searcher gets its place in the legend.
    ax = plot.survival(results.passage.fastest(1), times)
    for fastest in results.fastest:
        plot.survival(fastest, times, ax=ax)
    return ax


def _presence(results: _Results) -> Axes:
    ax = draw_presence(results.presence[0], None)
    for curves in results.presence[1:]:
        draw_presence(curves, ax)
    return ax


def _draw_figures(case: Case, results: _Results, folder: Path, report: Report) -> None:
    domain, passage, times = case.search.domain, results.passage, case.outputs.times
    # The case asks only for the figures of results that it has.
    stock: Any = results.stock
    counts: Any = results.build_up
    figures: dict[str, Callable[[], Any]] = {
        "domain": partial(plot.domain, domain, list(physics_of(case.search).boundaries)),
        "density": partial(plot.density, passage, times),
        "survival": partial(_survival, results, times),
        "distribution": partial(plot.distribution, stock),
        "mean": partial(plot.mean, stock),
        "fano": partial(plot.fano, stock),
        "build_up": partial(plot.mean, counts),
        "presence": partial(_presence, results),
    }
    for name in case.outputs.figures:
        try:
            report.save_figure(figures[name], folder / f"{name}.png", case.title)
        except InputError as error:
            raise InputError(f"The results are in {folder}, but not {name}.png: {error}") from None


def _draw_maps(case: Case, passage: FirstPassage, folder: Path, report: Report) -> None:
    for number, each in enumerate(case.outputs.maps, 1):
        file = folder / f"field-{number}-{each.quantity}{each.suffix}"
        try:
            frames = _mapped(case, passage, each)
        except InputError as error:
            raise InputError(f"The results are in {folder}, but not {file.name}: {error}") from None
        _export(file, frames, report)
        for k in np.unique(np.linspace(0, len(frames) - 1, _MOST_PICTURES).round().astype(int)):
            picture = file.with_name(file.stem + f"-{k}" * (len(frames) > 1) + ".png")
            report.save_figure(partial(plot.field, frames[k], **each.plane), picture, case.title)


def _mapped(case: Case, passage: FirstPassage, wanted: Map) -> list[Field]:
    source: FirstPassage | Accumulation = passage
    if case.accumulation and wanted.degradation:
        keywords: dict[str, Any] = case.accumulation | {"degradation": wanted.degradation}
        source = accumulate(passage, **keywords)
    if wanted.times is not None:
        return field(source, wanted.quantity, state=wanted.state, t=wanted.times)
    return [field(source, wanted.quantity, wanted.target, state=wanted.state)]
