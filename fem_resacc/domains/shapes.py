"""Named shapes and their boolean combinations."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from ..mesh.curving import Projection
from ..meshing.cad.fragments import fragment
from ..meshing.cad.generation import Model
from ..meshing.gmsh_session import gmsh_model
from ..util.arrays import Array
from ..util.errors import InputError
from .domain import check_name
from .solid import Solid

_EMPTY = (
    "The shape is empty: nothing is left after the boolean operations. Check sizes and centres."
)


class Shape(Solid):
    """A solid that combines with others by `-`, `|` and `&`.

    Each piece of boundary keeps its shape's name. Each shape that adds material is also a region;
    where several overlap, the last one named has it.
    """

    _box: Array
    """The lower and upper corner of a box around the shape."""
    _leaves: list["Primitive"]

    @property
    def dim(self) -> int:
        return self._box.shape[1]

    @abstractmethod
    def _owner(self, inside: Callable[["Primitive"], Array]) -> Array:
        """For places, given which primitives hold each: the id of their region's one, or 0."""

    def _contains(self, points: Array) -> Array:
        return self._owner(lambda leaf: leaf._holds(points)) != 0

    def _pieces(self, gmsh: Any, origin: Array, scale: float) -> tuple[list[int], Array, Array]:
        """Cut the primitives by each other: the pieces' tags, who holds each, and their owners."""
        occ = gmsh.model.occ
        solids = [(self.dim, leaf._create(occ, origin, scale)) for leaf in self._leaves]
        heirs = fragment(gmsh, solids).values()
        tags = sorted({tag for pieces in heirs for tag in pieces})
        held = np.array([np.isin(tags, pieces) for pieces in heirs])
        rows = {id(leaf): row for leaf, row in zip(self._leaves, held)}
        return tags, held, self._owner(lambda leaf: rows[id(leaf)])

    def _discard(self, gmsh: Any, tags: list[int], owners: Array) -> list[tuple[int, int]]:
        gmsh.model.occ.remove(
            [(self.dim, t) for t, o in zip(tags, owners) if not o], recursive=True
        )
        return [(self.dim, tag) for tag, owner in zip(tags, owners) if owner]

    def _add(self, gmsh: Any, origin: Array, scale: float) -> list[tuple[int, int]]:
        """Add the shape, without names, to a model that holds (x − origin) / scale."""
        tags, _, owners = self._pieces(gmsh, origin, scale)
        return self._discard(gmsh, tags, owners)

    def _build(self, gmsh: Any) -> Model:
        model = Model(self.dim, self._box.mean(0), float(np.ptp(self._box, axis=0).max()), {}, {})
        tags, held, owners = self._pieces(gmsh, model.origin, model.scale)
        if not owners.any():
            raise InputError(_EMPTY)
        gmsh.model.occ.synchronize()
        neighbours: dict[int, list[int]] = {}
        for piece, tag in enumerate(tags):
            for _, face in gmsh.model.getBoundary([(self.dim, tag)], oriented=False):
                neighbours.setdefault(face, []).append(piece)
        for leaf in self._leaves:
            owned = [tag for tag, owner in zip(tags, owners) if owner == id(leaf)]
            model.regions.setdefault(leaf._name, []).extend(owned)
            model.boundaries[leaf._name] = []
            model.surfaces += leaf._surfaces(model.origin, model.scale)
        for face, pieces in neighbours.items():
            kept = [piece for piece in pieces if owners[piece]]
            if len(kept) == 1:
                # The face belongs to a primitive that holds one side only: its region's, if it can.
                crossing = [self._leaves[i] for i in np.flatnonzero(held[:, pieces].sum(1) == 1)]
                leaf = next((c for c in crossing if id(c) == owners[kept[0]]), crossing[-1])
                model.boundaries[leaf._name].append(face)
        self._discard(gmsh, tags, owners)
        gmsh.model.occ.synchronize()
        return model

    def __sub__(self, other: "Shape") -> "Shape":
        return _Combination(self, "-", other)

    def __or__(self, other: "Shape") -> "Shape":
        return _Combination(self, "|", other)

    def __and__(self, other: "Shape") -> "Shape":
        return _Combination(self, "&", other)


class Primitive(Shape):
    """A shape with one name."""

    def __init__(self, name: str, low: Array, high: Array) -> None:
        self._name, self._box = check_name(name), np.array([low, high])
        self._leaves = [self]

    @abstractmethod
    def _create(self, occ: Any, origin: Array, scale: float) -> int:
        """Make the solid, at (x − origin) / scale, and return its tag."""

    @abstractmethod
    def _holds(self, points: Array) -> Array:
        """Which of the points (n, dim) lie inside or on the shape."""

    def _surfaces(self, origin: Array, scale: float) -> list[Projection]:
        """Closed forms for the faces that OpenCASCADE holds as splines."""
        return []

    def _owner(self, inside: Callable[["Primitive"], Array]) -> Array:
        return np.where(inside(self), id(self), 0)


class _Combination(Shape):
    """A first shape and the steps applied to it; flat, so that long chains do not recurse."""

    def __init__(self, left: Shape, operator: str, right: Shape) -> None:
        if not isinstance(right, Shape) or right.dim != left.dim:
            raise InputError(f"A {left.dim}D shape combines only with another {left.dim}D shape.")
        self._first: Shape = left
        self._steps: list[tuple[str, Shape]] = [(operator, right)]
        if isinstance(left, _Combination):
            self._first, self._steps = left._first, left._steps + self._steps
        self._leaves = list(dict.fromkeys(left._leaves + right._leaves))
        lows, highs = np.stack([left._box, right._box], axis=1)
        boxes = {"-": left._box, "|": [lows.min(0), highs.max(0)], "&": [lows.max(0), highs.min(0)]}
        self._box = np.array(boxes[operator])
        if (self._box[1] <= self._box[0]).any():
            raise InputError(_EMPTY)
        samples = np.random.default_rng(0).uniform(self._box[0], self._box[1], (200, self.dim))
        if not self._contains(samples).any():
            with gmsh_model("combine the shapes") as gmsh:
                self._build(gmsh)

    def _owner(self, inside: Callable[[Primitive], Array]) -> Array:
        owner = self._first._owner(inside)
        for operator, shape in self._steps:
            other = shape._owner(inside)
            if operator == "|":
                owner = np.where(other != 0, other, owner)
            else:
                owner = np.where((other != 0) == (operator == "&"), owner, 0)
        return owner
