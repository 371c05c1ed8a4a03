"""Boundary labels kept in a file of their own, as FEniCS users keep them."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from ..meshing.cells.joining import among
from ..meshing.cells.raw import Block, RawMesh

_FACET_WORDS = re.compile(
    r"boundar(y|ies)|facets?|faces?|surfaces?|lines?|edges?|triangles?|^(mf|ft|mt|bcs?|bnd)$"
)
_OTHER_WORDS = re.compile(
    r"(sub)?domains?|cells?|volumes?|regions?|markers?|tags?|mesh|physical|tetra|^(cf|ct)$"
)


def _subject(path: Path) -> list[str]:
    """The words of a file's name, without those that say which part of a mesh it holds."""
    words = re.findall(r"[a-z]+|\d+", path.stem.lower())
    return [rest for word in words if (rest := _OTHER_WORDS.sub("", _FACET_WORDS.sub("", word)))]


def likely_facet_files(path: Path) -> list[Path]:
    """The files beside `path` that are named as its facets would be."""
    return [
        other
        for other in sorted(path.parent.glob(f"*{path.suffix}"))
        if other != path
        and _subject(other) == _subject(path)
        and any(map(_FACET_WORDS.search, re.findall(r"[a-z]+", other.stem.lower())))
    ]


def matched_facets(mesh: RawMesh, tags: RawMesh) -> list[Block] | None:
    """The facets of `tags` on the nodes of `mesh`; None unless all of them are its facets."""
    blocks = tags.of_dim(mesh.dim - 1)
    if not blocks:
        return None
    faces = np.concatenate([block.faces().reshape(-1, 4) for block in mesh.of_dim(mesh.dim)])
    if not np.array_equal(mesh.points, tags.points):
        # The nodes are numbered differently, so they are matched by position.
        used = np.unique(faces)
        distance, nearest = KDTree(mesh.points[used]).query(tags.points)
        close = distance <= 1e-6 * np.ptp(mesh.points[used], axis=0).max()
        number = np.where(close, used[nearest], len(mesh.points))
        blocks = [replace(block, cells=number[block.cells]) for block in blocks]
    return blocks if all(among(block.corners, faces).all() for block in blocks) else None
