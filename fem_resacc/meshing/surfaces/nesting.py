"""Which shells of a surface lie inside which, and what each is called."""

import numpy as np

from ...mesh import simplex
from ...util.arrays import Array
from ..cells.boxes import BoxTree
from .surface import Surface

# Rays run along no direction that a grid or a symmetric shape could share.
_SKEW = np.linalg.qr(np.sqrt([[2, 3, 5], [13, 7, 11], [19, 23, 17]]))[0]


def nest(surface: Surface) -> tuple[Array, Array]:
    """For each shell, the one right around it (or -1), and how many lie around it."""
    corners = ((surface.points - surface.points.mean(0)) @ _SKEW)[surface.triangles]
    starts = corners[np.unique(surface.shells, return_index=True)[1]].mean(1)
    count = len(starts)
    parents = np.full(count, -1)
    if count == 1:
        return parents, np.zeros(1, dtype=int)
    hits = [np.zeros(0, dtype=int)]
    for ray, triangle in BoxTree(starts[:, None, :2]).pairs(BoxTree(corners[..., :2])):
        arms = corners[triangle] - starts[ray, None]
        weights = simplex.cofactors(arms)[..., 2] * np.sign(simplex.determinant(arms))[:, None]
        shell = surface.shells[triangle]
        hits.append((ray * count + shell)[(weights > 0).all(1) & (shell != ray)])
    pairs, crossings = np.unique(np.concatenate(hits), return_counts=True)
    inner, outer = np.divmod(pairs[crossings % 2 == 1], count)
    depths = np.bincount(inner, minlength=count)
    next_out = depths[outer] == depths[inner] - 1
    parents[inner[next_out]] = outer[next_out]
    return parents, depths


def names(surface: Surface, depths: Array) -> tuple[list[str], dict[str, Array]]:
    """A name for each shell, and the triangles of every boundary."""
    shells, count = surface.shells, len(depths)
    sizes = np.bincount(shells)
    sides = np.diff(surface.points[surface.triangles], axis=1)
    areas = np.bincount(shells, np.linalg.norm(np.cross(sides[:, 0], sides[:, 1]), axis=1))
    ranked = np.argsort(-np.round(areas / areas.max(), 9), kind="stable")
    # A name for a whole file of several shells tells none of them apart.
    labels = {
        n: rows for n, rows in surface.labels.items() if count == 1 or len(rows) < len(shells)
    }
    stems = ["inner" if depth else "outer" for depth in depths]
    taken = np.zeros(len(shells), dtype=bool)
    whole = np.zeros(count, dtype=bool)
    for name, rows in sorted(labels.items(), key=lambda item: -len(item[1])):
        taken[rows] = True
        for shell in np.flatnonzero(np.bincount(shells[rows], minlength=count) == sizes).tolist():
            stems[shell], whole[shell] = name, True
    families: dict[str, list[int]] = {}
    for shell in ranked.tolist():
        clash = not whole[shell] and stems[shell] in labels
        families.setdefault("unnamed " * clash + stems[shell], []).append(shell)
    result, boundaries = list(stems), dict(labels)
    members = np.split(np.argsort(shells, kind="stable"), np.cumsum(sizes)[:-1])
    for stem, family in families.items():
        for rank, shell in enumerate(family, 1):
            name = stem if len(family) == 1 else f"{stem} {rank}"
            while name != stem and name in boundaries:
                name += "'"
            result[shell] = name
            rows = members[shell] if whole[shell] else members[shell][~taken[members[shell]]]
            if len(rows):
                boundaries.setdefault(name, rows)
    return result, boundaries
