"""Domains as users see them. The layers below reach what lies behind one by `geometry_of`."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, ClassVar, cast

from numpy.typing import ArrayLike

from ..mesh.mesh import Mesh
from ..meshing.csg.expression import Expression
from ..meshing.surfaces.repairs import Repair
from ..starts import Node
from ..util.arrays import Array
from ..util.errors import InputError
from ..util.meaning import Meaning
from .carved import with_region
from .combination import Combination
from .geometry import Geometry, MeshGeometry
from .pieces import Piece, Pieces
from .unbounded import Unbounded

if TYPE_CHECKING:
    import meshio


class Domain:
    """A region of space, a membrane or a network in which to search.

    Domains are immutable. Printing one lists its names, and a notebook draws it.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> ring = fr.shell(1, 3, dim=2)
    >>> ring.dim, ring.boundaries, round(ring.measure, 2)
    (2, ('inner', 'outer'), 25.13)
    """

    _picture: ClassVar[Callable[[Domain], bytes | None] | None] = None

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry

    @property
    def dim(self) -> int:
        """The dimension: 1 for networks, and 2 for membranes in space."""
        return self._geometry.dim

    @property
    def repairs(self) -> tuple[Repair, ...]:
        """What was changed to mend the geometry when it was read."""
        return self._geometry.repairs

    @property
    def measure(self) -> float:
        """The length, area or volume."""
        return self._geometry.measure

    @property
    def boundaries(self) -> Collection[Hashable]:
        """The names that can be targets. On a network, the node ids and named sets of nodes."""
        return self._geometry.boundaries

    @property
    def regions(self) -> Collection[str]:
        """The names by which coefficients can vary."""
        return self._geometry.regions

    @property
    def pieces(self) -> Sequence[Domain]:
        """The connected pieces, largest first, each with the names that it touches."""
        count = len(self._geometry.partition.measures)
        return (self,) if count == 1 else Pieces(count, self._piece)

    def piece_at(self, point: ArrayLike | Node) -> Domain:
        """The connected piece that holds a point.

        Parameters
        ----------
        point
            Its coordinates; on a network also a `Node`.

        Returns
        -------
        Domain
            One of `pieces`. A domain of one piece gives itself.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cells = fr.disk([0, 0], 2, "mother") | fr.disk([4, 0], 1, "bud")
        >>> len(cells.pieces), cells.piece_at([4, 0]).boundaries
        (2, ('bud',))
        """
        return self.pieces[self._geometry.piece_at(point)]

    def _piece(self, number: int) -> Domain:
        return Domain(Piece(self._geometry, number))

    def to_meshio(self) -> meshio.Mesh:
        """The mesh as a `meshio.Mesh`, which `from_meshio` turns back into this domain.

        Returns
        -------
        meshio.Mesh
            A block of cells, of second order if any is curved, and a block of the named facets.
            Each region and boundary is in `cell_sets`.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> list(fr.shell(1, 3, dim=1).to_meshio().cell_sets)
        ['domain', 'inner', 'outer']
        """
        return self._geometry.to_meshio()

    def with_patch(self, name: str, shape: Shape) -> Domain:
        """Cut out and name the part of the boundary that lies inside a shape.

        Parameters
        ----------
        name
            The new boundary. It leaves those that it was part of, so they can be targets beside it.
        shape
            Such as a `disk` or a `ball` around a pore.

        Returns
        -------
        Domain
            A copy with that patch. On a membrane the patch is removed, and `name` is its rim.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> fr.disk([0, 0], 1).with_patch("pore", fr.disk([1, 0], 0.1)).boundaries
        ('disk', 'pore')
        """
        cutter = combination_of(shape).expression if isinstance(shape, Shape) else None
        return Domain(self._geometry.with_patch(name, cutter))

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Domain:
        """Name the part of the boundary that satisfies a condition.

        Parameters
        ----------
        name
            The new boundary. Its facets keep their other names too.
        where
            Takes the centres of outer facets, with shape (dim, n), and gives n booleans. A shape
            or an image has no facets of its own, so it is cut where the condition turns.

        Returns
        -------
        Domain
            A copy with that boundary.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> channel = fr.box([0, 0], [5, 1]).with_boundary("exit", lambda x: x[0] > 5 - 1e-9)
        >>> channel.boundaries
        ('box', 'exit')
        """
        return Domain(self._geometry.with_boundary(name, where))

    def with_region(self, name: str, where: Shape | Callable[[Array], Array]) -> Domain:
        """Cut out and name the part that lies inside a shape, or where a condition holds.

        Parameters
        ----------
        name
            The new region. It leaves those that it was part of, and has their coefficients unless
            it is given its own. Boundaries keep their names.
        where
            A shape, such as a `disk` or a `ball`; or a function that takes points of shape
            (dim, n) and gives n booleans. A shape is more exact, and is found however small.

        Returns
        -------
        Domain
            A copy with that region. In open space the region must be finite.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cell = fr.disk([0, 0], 1).with_region("spot", fr.disk([0, 0], 0.2))
        >>> cell.regions
        ('disk', 'spot')
        >>> float(fr.Search(cell, ["disk"]).solve(fr.Uniform("spot")).mfpt.round(3))
        0.245
        """
        geometry, given = self._geometry, expression_or_condition(where)
        if isinstance(geometry, Unbounded):
            return Domain(geometry.with_region(name, given))
        return Domain(with_region(geometry, name, given))

    def restrict(self, *regions: str) -> Domain:
        """A part of this domain.

        Parameters
        ----------
        *regions
            The regions to keep.

        Returns
        -------
        Domain
            The face toward a removed region is a boundary with that region's name.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cell = fr.disk([0, 0], 2, "cytosol") | fr.disk([0, 0], 1, "nucleus")
        >>> sorted(cell.restrict("cytosol").boundaries)
        ['cytosol', 'nucleus']
        """
        return Domain(self._geometry.restrict(*regions))

    def surface(self, *names: str) -> Domain:
        """Boundaries of this domain as a membrane, within which the searcher diffuses.

        Parameters
        ----------
        *names
            The boundaries to take; all by default.

        Returns
        -------
        Domain
            Of one dimension less, with points in the same space. Each boundary is a region. The
            rim toward a boundary that is left out takes that boundary's name.

        Examples
        --------
        >>> import fem_resacc as fr
        >>> cell = fr.ball([0, 0, 0], 1).with_patch("cap", fr.ball([0, 0, 1], 0.5))
        >>> cell.surface("ball").boundaries
        ('cap',)
        """
        return Domain(self._geometry.surface(*names))

    def _combined(self, operator: str, other: Shape) -> Shape:
        raise InputError(
            f"Only shapes combine by {operator}. Combine them first, and call with_patch, "
            "with_boundary, with_region or restrict on the result."
        )

    def __sub__(self, other: Shape) -> Shape:
        return self._combined("-", other)

    def __or__(self, other: Shape) -> Shape:
        return self._combined("|", other)

    def __and__(self, other: Shape) -> Shape:
        return self._combined("&", other)

    def __meaning__(self) -> Meaning:
        return self._geometry.__meaning__()

    def _repr_png_(self) -> bytes | None:
        """What a notebook shows."""
        return Domain._picture(self) if Domain._picture else None

    def __repr__(self) -> str:
        return repr(self._geometry)


class Shape(Domain):
    """A solid that combines with others by `-`, `|` and `&`.

    Each piece of boundary keeps its shape's name. Each shape that adds material is also a region;
    where several overlap, the last one named has it.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> cell = fr.disk([0, 0], 2, "membrane") - fr.disk([0.5, 0], 1, "nucleus")
    >>> cell.boundaries
    ('membrane', 'nucleus')
    """

    def _combined(self, operator: str, other: Shape) -> Shape:
        if isinstance(other, Domain) and not isinstance(other, Shape):
            return super()._combined(operator, other)
        if not isinstance(other, Shape) or other.dim != self.dim:
            raise InputError(f"A {self.dim}D shape combines only with another {self.dim}D shape.")
        return Shape(combination_of(self).combined(operator, combination_of(other)))


def geometry_of(domain: Domain) -> Geometry:
    return domain._geometry  # noqa: SLF001


def combination_of(shape: Shape) -> Combination:
    return cast(Combination, geometry_of(shape))


def expression_or_condition(
    where: Shape | Callable[[Array], Array],
) -> Expression | Callable[[Array], Array]:
    return combination_of(where).expression if isinstance(where, Shape) else where


def mesh_domain(mesh: Mesh, repairs: Iterable[Repair] = ()) -> Domain:
    """The domain whose exact geometry is this mesh."""
    return Domain(MeshGeometry(mesh, repairs))


def show_domains_by(picture: Callable[[Domain], bytes | None]) -> None:
    """Have notebooks draw domains by this function, from `plot`, which lies above this layer."""
    Domain._picture = picture  # noqa: SLF001
