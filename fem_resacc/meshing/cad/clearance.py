"""Finding where faces pass too close for their triangles, and checking faces against the shape."""

import numpy as np
from scipy.sparse import csr_array

from ...mesh import simplex
from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place
from ..csg.blueprint import Blueprint
from ..csg.expression import Expression
from ..csg.proximity import within
from ..facets import area_vectors, unit
from .model import CadModel
from .skin import Skin

_CLEARANCE = 0.5
"""Other faces keep this many sagittas away from a bent triangle, so that no cell there folds."""
_SAMPLES = np.vstack([np.full(3, 1 / 3), simplex.nodes(2, 2)])
_STEP = 3e-7
"""From a face to the points that tell its two sides, in a model of size 1."""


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


def crowded(skin: Skin) -> tuple[Array, Array]:
    """The places where faces that do not meet need smaller triangles, and the sizes needed."""
    if not skin.onto_face or len(skin.faces) < 2:
        return np.zeros((0, 3)), np.zeros(0)
    triangles, face, samples = _on_faces(skin, _SAMPLES)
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


def _are_neighbours(triangles: Array, face: Array, first: Array, second: Array) -> Array:
    """Whether the faces of these pairs of triangles have a common vertex."""
    numbers = np.unique(face, return_inverse=True)[1]
    uses = csr_array((np.ones(triangles.size), (numbers.repeat(3), triangles.ravel())))
    rows, columns = (uses @ uses.T).nonzero()
    count = uses.shape[0]
    return np.isin(numbers[first] * count + numbers[second], rows * count + columns.astype(int))


def check_faces(skin: Skin, model: CadModel, blueprint: Blueprint) -> None:
    """Refuse a result of OpenCASCADE's booleans that the shapes themselves contradict."""
    if model.dim == 2 or all(face < 0 for face in skin.faces):
        return
    triangles, face, samples = _on_faces(skin, _SAMPLES[:1])
    points = samples[:, 0] * model.scale + model.origin
    steps = _STEP * model.scale * unit(area_vectors(skin.points[triangles]))
    number = np.unique(face, return_inverse=True)[1]

    def inside(shape: Expression, near: Array) -> Array:
        return np.array([shape.contains(points[near] + k * steps[near], 0.0) for k in (-1, 1)])

    wrong = np.zeros(len(face), dtype=bool)
    named = np.isin(face, [tag for faces in model.boundaries.values() for tag in faces])
    if isinstance(blueprint.source, Expression) and not blueprint.enclosure:
        wrong |= np.not_equal(*inside(blueprint.source, np.arange(len(face)))) != named
    for name, shape in blueprint.patches:
        if name is not None:
            low, high = shape.box + 2 * _STEP * model.scale * np.array([[-1], [1]])
            near = np.flatnonzero(((points >= low) & (points <= high)).all(1))
            held = np.zeros((2, len(face)), dtype=bool)
            held[:, near] = inside(shape, near)
            taken = np.isin(face, model.boundaries[name])
            wrong |= np.where(taken, ~held.any(0), held.all(0) & named & (not blueprint.enclosure))
    wrong &= face > 0
    # A triangle beside a curved rim may have its middle across it.
    for suspect in np.flatnonzero(np.bincount(number, wrong) > 0.7 * np.bincount(number))[:1]:
        where = place(points[wrong & (number == suspect)][0])
        raise InputError(
            f"The shapes could not be combined near {where}, "
            "probably as their surfaces nearly coincide there. Move one of them a little."
        )
