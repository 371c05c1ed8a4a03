"""Deciding what the cells of a file are: a volume, a flat mesh, a surface or a network."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..domains.domain import Domain, mesh_domain
from ..meshing.cells.raw import RawMesh, check_nodes
from ..meshing.cells.volume import volume_mesh
from ..meshing.membrane import membrane_mesh
from ..meshing.surfaces.enclosure import enclosed, enclosure
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.limits import blaming, check_count
from .format import ReadOptions
from .layouts import with_nodes_in_place
from .lines import exported_network, is_exported_network, line_network


def checked(raw: RawMesh) -> RawMesh:
    """`raw` with three coordinates, once it is known to hold cells on real nodes."""
    if raw.dim == 0:
        raise InputError("It holds no cells. Is it truncated, or only a cloud of points?")
    check_count(sum(len(block.cells) for block in raw.blocks), "cells")
    check_nodes(raw.points, [*(block.cells for block in raw.blocks), *raw.node_sets.values()])
    if not 1 <= raw.points.shape[1] <= 3:
        raise InputError(f"Its nodes have {raw.points.shape[1]} coordinates, not 1, 2 or 3.")
    points = np.pad(raw.points.astype(float), [(0, 0), (0, 3 - raw.points.shape[1])])
    blocks = [with_nodes_in_place(block, points) for block in raw.blocks if len(block.cells)]
    return replace(raw, points=points, blocks=blocks)


def spanned_axes(raw: RawMesh) -> Array:
    """Whether the cells of a `checked` mesh extend along each of the three axes."""
    nodes = np.unique(np.concatenate([block.cells.ravel() for block in raw.of_dim(raw.dim)]))
    extent = np.ptp(raw.points[nodes], axis=0)
    if extent.max() < 1e-30:
        raise InputError("Its cells are degenerate: all their nodes lie at one place.")
    return extent > 1e-10 * extent.max() + 1e-15 * np.abs(raw.points[nodes]).max(0)


def build(raw: RawMesh, options: ReadOptions) -> Domain:
    """The domain of a `checked` mesh."""
    if is_exported_network(raw) and not options.membrane:
        return exported_network(raw)
    varies = spanned_axes(raw)
    if varies.sum() < raw.dim:
        raise InputError(f"Its {raw.dim}D cells are degenerate: they have no thickness.")
    if options.membrane and raw.dim != 2:
        raise InputError(f"membrane=True needs a surface, but its cells are {raw.dim}D.")
    if varies.sum() == raw.dim and not options.membrane:
        return mesh_domain(volume_mesh(replace(raw, points=raw.points[:, varies])))
    if raw.dim == 2:
        return surface_domain(raw, options)
    return line_network(
        raw if raw.points[:, 2].any() else replace(raw, points=raw.points[:, :2]), options.repair
    )


def surface_domain(raw: RawMesh, options: ReadOptions) -> Domain:
    """The domain of triangles and quadrilaterals in space, from any file or from arrays."""
    if options.membrane:
        return mesh_domain(membrane_mesh(raw))
    return mesh_domain(*enclosed(raw, options.interiors, options.repair))


def surfaces_domain(surfaces: dict[Path, RawMesh], options: ReadOptions) -> Domain:
    """The domain of a list of files, each of which is named by its stem."""
    stems = {file.stem for file in surfaces}
    named = {file: _named(raw, file.stem, stems) for file, raw in surfaces.items()}
    try:
        return surface_domain(RawMesh.together(list(named.values())), options)
    except InputError:
        # If one file fails by itself, it takes the blame.
        for file, raw in () if options.membrane else named.items():
            with blaming(file):
                enclosure(raw, options.interiors, options.repair)
        raise


def _named(raw: RawMesh, stem: str, stems: set[str]) -> RawMesh:
    """The file's surface under its stem. Its own names stay where they mark only a part."""
    blocks, total = [], sum(len(block.cells) for block in raw.of_dim(2))
    for block in raw.of_dim(2):
        marks = {
            f"{stem} {name}" if name in stems else name: rows
            for name, rows in block.labels.items()
            if sum(len(each.labels.get(name, ())) for each in raw.of_dim(2)) < total
        }
        labels = {stem: np.arange(len(block.cells))} | marks
        blocks.append(replace(block, labels=labels, secondary=frozenset(marks)))
    return RawMesh(raw.points, blocks)
