"""`fem-resacc inspect`."""

from argparse import Namespace
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..domains.domain import Domain, geometry_of
from ..domains.network import Network, graph_of
from ..io.exporting.records import header
from ..io.format import ReadOptions
from ..io.reading import read
from ..mesh.membranes import facet_mesh
from ..meshing.cells.raw import place
from ..util import checks
from ..util.errors import InputError
from ..util.limits import check_file
from ..util.tables import Table, printable
from .broken_surface import draw_repaired, picture_of_defects
from .defects import defects
from .report import Report, default_place, fingerprints

_MEASURES = ("points", "length", "area", "volume")
_CELLS = ("edges", "triangles", "tetrahedra")
_MOST_PLACES = 100


def inspect(options: Namespace, report: Report) -> None:
    files = [check_file(each) for each in options.files]
    given = _given(options)
    report.data = header("inspection")
    report.data["inputs"] = {"files": fingerprints(files), "options": given}
    title = ", ".join(file.name for file in files)
    try:
        domain = read(files if len(files) > 1 else files[0], **given)
    except InputError as error:
        report.refusal = str(error)
        report.data |= {"usable": False, "defects": [report.refusal]}
        report.paragraphs.append(f"{printable(title)} cannot be used.")
        draw = picture_of_defects(getattr(error, "filename", files[0])) if options.plot else None
    else:
        report.data |= {"usable": True, **_facts(domain), "defects": defects(domain)}
        report.data["repairs"] = [
            asdict(each) | {"places": each.places[:_MOST_PLACES]} for each in domain.repairs
        ]
        report.paragraphs += _paragraphs(title, report.data)
        draw = partial(draw_repaired, domain)
    if options.plot and draw:
        picture = Path(f"{default_place(files[0])}.png") if options.plot is True else options.plot
        report.save_figure(draw, picture, title)
        report.paragraphs.append(printable(f"Wrote {picture}"))


def _given(options: Namespace) -> dict[str, Any]:
    """The options of `read` that the command line sets."""
    given = {
        each.name: vars(options)[each.name]
        for each in fields(ReadOptions)
        if vars(options)[each.name] != each.default
    }
    if len(given.get("spacing", ())) == 1:
        given["spacing"] = given["spacing"][0]
    if given.get("background", "").lstrip("-").isdecimal():
        given["background"] = int(given["background"])
    return given


def _facts(domain: Domain) -> dict[str, Any]:
    mesh = geometry_of(domain).default_mesh
    places = mesh.points[np.unique(mesh.cells)] + mesh.origin
    if len(mesh.curved):
        places = np.concatenate([places, mesh.nodes.reshape(-1, mesh.space_dim) + mesh.origin])
    facts = {
        "dimension": domain.dim,
        "measure": domain.measure,
        "cells": len(mesh.cells),
        "order": mesh.order,
        "lower": places.min(0),
        "upper": places.max(0),
        "boundaries": [
            {"name": name, "facets": len(facets), "measure": facet_mesh(mesh, facets).volumes.sum()}
            for name, facets in mesh.boundary_facets.items()
        ],
        "regions": [
            {"name": name, "cells": len(cells), "measure": mesh.measures[cells].sum()}
            for name, cells in mesh.regions.items()
        ],
    }
    if isinstance(domain, Network):
        graph = graph_of(domain)
        degrees = np.bincount(graph.ends.ravel(), minlength=len(graph.ids))
        facts["nodes"] = graph.ids
        facts["tips"] = [graph.ids[i] for i in np.flatnonzero(degrees == 1).tolist()]
        facts["boundaries"] = [
            {"name": name, "facets": len(nodes), "measure": len(nodes)}
            for name, nodes in graph.groups.items()
        ]
    return facts


def _paragraphs(title: str, facts: dict[str, Any]) -> list[str]:
    dim = facts["dimension"]
    curved = f", curved to order {facts['order']}" if facts["order"] > 1 else ""
    lines = {
        "dimension": f"{dim}, a network" if "nodes" in facts else dim,
        _MEASURES[dim]: f"{facts['measure']:.6g}",
        "cells": f"{facts['cells']:,} {_CELLS[dim - 1]}{curved}",
    }
    lines |= {
        axis: f"{low:.6g} to {high:.6g}"
        for axis, low, high in zip("xyz", facts["lower"], facts["upper"])
    }
    for key in ("nodes", "tips") if "nodes" in facts else ():
        lines[key] = f"{len(facts[key]):,}: {checks.listing(facts[key], 12)}"
    summary = [title, *(f"{key:<11}{value}" for key, value in lines.items())]
    found = ["Defects", *(f"- {each}" for each in facts["defects"])]
    paragraphs = ["\n".join(map(printable, summary))]
    for key, count, measure in ("boundaries", "facets", dim - 1), ("regions", "cells", dim):
        rows = [[row["name"], f"{row[count]:,}", f"{row['measure']:.6g}"] for row in facts[key]]
        if rows:
            heads = ["name", count, _MEASURES[measure]]
            paragraphs.append(Table(key.capitalize(), heads, rows).text())
    if facts["repairs"]:
        paragraphs.append(_repairs_table(facts["repairs"]))
    sound = "No defects remain." if facts["repairs"] else "No defects found."
    return [*paragraphs, "\n".join(map(printable, found)) if found[1:] else sound]


def _repairs_table(records: list[dict[str, Any]]) -> str:
    rows = [
        [
            each["what"],
            f"{each['count']:,}",
            *(f"{each[key]:+.3g}" if each[key] else "" for key in ("volume_change", "area_change")),
            place(each["places"][0]) if len(each["places"]) else "",
        ]
        for each in records
    ]
    return Table("Mended", ["what", "count", "volume", "area", "one is near"], rows).text()
