"""Finding where faces pass too close for their triangles."""

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...util.arrays import Array, find_rows
from ..csg.proximity import within
from ..facets import area_vectors, unit
from .skin import Skin

_CLEARANCE = 0.5
"""Other faces keep this many sagittas away from a bent triangle, so that no cell there folds."""
_STRIP_SHARE = 0.25
"""Of a thin face's width, by which its edges may bulge."""
_MOST_PARTS = 40
"""Into which one edge is divided at once. A strip that needs more takes minutes to mesh."""
_SAMPLES = np.vstack([np.full(3, 1 / 3), simplex.nodes(2, 2)])


def _on_faces(skin: Skin, weights: Array) -> tuple[Array, Array, Array]:
    """All triangles, their faces, and points of the true faces over them: (triangle, point, 3)."""
    points, samples = skin.points, []
    for face, rows in skin.faces.items():
        flat = weights @ points[rows]
        onto = skin.onto_face.get(face)
        samples.append(onto(flat.reshape(-1, 3)).reshape(flat.shape) if onto else flat)
    counts = [len(rows) for rows in skin.faces.values()]
    triangles = np.concatenate(list(skin.faces.values()))
    return triangles, np.repeat(list(skin.faces), counts), np.concatenate(samples)


def crowded(skin: Skin, cut_from: dict[int, int]) -> tuple[Array, Array]:
    """The places where faces that do not meet need smaller triangles, and the sizes needed.

    Faces that were cut from one count as one, so that a patch's thin margin is no gap.
    """
    if not skin.onto_face or len(skin.faces) < 2:
        return np.zeros((0, 3)), np.zeros(0)
    triangles, face, samples = _on_faces(skin, _SAMPLES)
    face = np.array([cut_from.get(own, own) for own in face.tolist()])
    corners = skin.points[triangles]
    centres = corners.mean(1)
    sagittas = np.linalg.norm(samples[:, 0] - centres, axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(1)
    first, second = within(centres, 2 * radii, centres)
    keep = (face[first] != face[second]) & (radii[first] >= radii[second])
    first, second = first[keep], second[keep]
    spans = radii + (1 + _CLEARANCE) * sagittas
    keep = np.linalg.norm(centres[first] - centres[second], axis=1) < spans[first] + spans[second]
    keep &= ~_are_neighbours(triangles, face, first, second)
    own, other = np.r_[first[keep], second[keep]], np.r_[second[keep], first[keep]]
    # The heights of the other's true points over this flat triangle, where they lie over it.
    frames = np.hstack([corners[:, 1:] - corners[:, :1], unit(area_vectors(corners))[:, None]])
    local = (samples[other] - corners[own, :1]) @ np.linalg.pinv(frames)[own]
    over = (local[..., :2].min(2) > -0.1) & (local[..., :2].sum(2) < 1.1)
    rises = ((samples[:, 0] - centres) * frames[:, 2]).sum(1)[own, None]
    beyond = abs(local[..., 2] - rises / 2) - abs(rises) / 2
    heights = np.where(over, beyond, np.inf)
    bent = np.where(sagittas[own] > sagittas[other], own, other)
    close = np.flatnonzero(heights.min(1, initial=np.inf) < _CLEARANCE * sagittas[bent])
    close = close[np.argsort(heights[close].min(1))]
    close = close[np.unique(bent[close], return_index=True)[1]]
    return samples[other[close], heights[close].argmin(1)], 0.8 * radii[bent[close]]


def _are_neighbours(rows: Array, entity: Array, first: Array, second: Array) -> Array:
    """Whether the faces or curves of these pairs of triangles or edges have a common vertex."""
    numbers = np.unique(entity, return_inverse=True)[1]
    uses = csr_array((np.ones(rows.size), (numbers.repeat(rows.shape[1]), rows.ravel())))
    pairs = np.column_stack([numbers[first], numbers[second]])
    return find_rows(pairs, np.column_stack((uses @ uses.T).nonzero()).astype(int)) >= 0


def narrow_strips(skin: Skin) -> tuple[Array, Array]:
    """Places and sizes that keep the edges of bent curves within the thin faces beside them."""
    places, sizes = [np.zeros((0, 3))], [np.zeros(0)]
    if not skin.onto_curve:
        return places[0], sizes[0]
    edges = np.concatenate(list(skin.curves.values()))
    curve = np.repeat(list(skin.curves), [len(rows) for rows in skin.curves.values()])
    ends = skin.points[edges]
    middles = _onto_curves(skin, curve, ends.mean(1))
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    sagittas = np.linalg.norm(middles - ends.mean(1), axis=1)
    gaps = _gaps(skin, edges, curve, middles, lengths)
    for k in np.flatnonzero(sagittas > gaps):
        # A sagitta goes as the square of the length.
        count = int(min(np.ceil(np.sqrt(sagittas[k] / gaps[k] / _STRIP_SHARE)), _MOST_PARTS))
        places.append(skin.onto_curve[curve[k]](np.linspace(ends[k, 0], ends[k, 1], 2 * count + 1)))
        sizes.append(np.full(2 * count + 1, lengths[k] / count))
    return np.concatenate(places), np.concatenate(sizes)


def _onto_curves(skin: Skin, curves: Array, points: Array) -> Array:
    """Each point projected onto its curve, if that is bent."""
    result, order = points.copy(), np.argsort(curves, kind="stable")
    names, firsts = np.unique(curves[order], return_index=True)
    for curve, rows in zip(names.tolist(), np.split(order, firsts[1:])):
        if curve in skin.onto_curve:
            result[rows] = skin.onto_curve[curve](points[rows])
    return result


def _gaps(skin: Skin, edges: Array, curve: Array, middles: Array, reach: Array) -> Array:
    """From each edge's middle to the curves that its own does not meet, if they are in reach."""
    ends = skin.points[edges]
    own, other = within(middles, reach, ends.mean(1))
    starts, chords = ends[other, 0], ends[other, 1] - ends[other, 0]
    along = ((middles[own] - starts) * chords).sum(1) / (chords**2).sum(1)
    beside = (along >= 0) & (along <= 1) & ~_are_neighbours(edges, curve, own, other)
    own, other, feet = own[beside], other[beside], (starts + along[:, None] * chords)[beside]
    bent = np.isin(curve[other], list(skin.onto_curve))
    feet[bent] = _onto_curves(skin, curve[other[bent]], middles[own[bent]])
    gaps = np.full(len(edges), np.inf)
    np.minimum.at(gaps, own, np.linalg.norm(middles[own] - feet, axis=1))
    return gaps
