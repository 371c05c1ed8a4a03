"""All of the plane or of space outside some bodies."""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..mesh.carving import SURVEY
from ..mesh.editing import without_cavities
from ..mesh.extrusion import extruded
from ..mesh.membranes import parted
from ..mesh.mesh import Mesh
from ..mesh.request import MeshRequest
from ..meshing.csg.bodies import Ellipsoid
from ..meshing.csg.expression import Expression
from ..meshing.facets import unit
from ..meshing.gap import gap_mesh
from ..util import checks
from ..util.arrays import Array
from ..util.budget import ErrorBudget
from ..util.errors import InputError
from ..util.meaning import Meaning
from .domain import Domain, geometry_of
from .geometry import Derived, Geometry, MeshGeometry
from .region import Region
from .solid import Solid
from .unbounded import Requirement, Truncation, Unbounded

OUTSIDE = "outside"
FAR_FACE = "(far face)"

_ROOM = 2.0
"""The enclosure's radius over their box's. There a coarse sphere resolves what varies around it."""
_NEAR_GROWTH, _FAR_GROWTH = 2.0, 3.0
"""Of the shells' radii. Beyond the starts only energy counts, whose error is the square."""
_MARGIN = 2.0
"""The cut, and the coarser shells, begin at least this many times as far out as any start."""
_SPARE_LENGTHS = 3
"""Decay lengths beyond what the exponential alone would need, for the factors in front of it."""
_FARTHEST = 1e15
"""In enclosures. The cells' masses then span 45 orders of magnitude."""
_SURVEYED = 1e-2, 1e3, 1e4
"""In enclosures: a condition is tried from the first radius to the last, and is taken to hold
without end if it does beyond the second."""


class _Gap(Geometry):
    """What lies between the bodies and a sphere around them."""

    def __init__(
        self, body: Geometry, keep: tuple[str, ...], named: tuple[Region, ...] = ()
    ) -> None:
        self._body, self._keep, self.named = body, keep, named
        self._meshes: dict[MeshRequest, Mesh] = {}

    @cached_property
    def sphere(self) -> tuple[Array, float]:
        body = self._body
        corners = np.vstack([body.box, *(_box_of(region, body.box) for region in self.named)])
        box = np.array([corners.min(0), corners.max(0)])
        centre = box.mean(0)
        for region in self.named:
            body = (region.shape and body.divided(region.shape)) or body
        if (half := body.half_plane()) and (axis := half.default_mesh.axis):
            centre = axis.embed(axis.unembed(centre) * [0, 1])
        return centre, _ROOM * float(np.linalg.norm(np.abs(box - centre).max(0)))

    def half_plane(self, direction: Array | None = None) -> "_Gap | None":
        if (source := self.source.half_plane(direction)) is None:
            return None
        cut = self.named[self._followed :]
        if not all(region.is_symmetric(source.default_mesh) for region in cut):
            return None
        half = _Gap(self._body, self._keep, self.named)
        half.sphere, half.source = self.sphere, source
        return half if all(region.is_symmetric(half.default_mesh) for region in cut) else None

    @property
    def membership(self) -> Callable[[Array], Array] | None:
        return self._body.membership

    @property
    def _solid(self) -> Solid | None:
        """The body, if the gap around it has an exact geometry."""
        body = self._body
        if isinstance(body, Solid) and not (body.is_restricted or (self._keep and body.edits)):
            return body
        return None

    @property
    def _followed(self) -> int:
        """How many of the named regions, from the first, that geometry has the surfaces of."""
        shapes = [self._solid and region.shape for region in self.named]
        return [*shapes, None].index(None)

    @cached_property
    def source(self) -> Geometry:
        centre, radius = self.sphere
        if body := self._solid:
            for region in self.named[: self._followed]:
                assert region.shape
                body = body.divided(region.shape)
            enclosure = Ellipsoid(FAR_FACE, centre, np.full(len(centre), radius))
            return body.surroundings(enclosure, self._keep)
        return _Filled(self._body, self._keep, centre, radius)

    def mesh(self, request: MeshRequest) -> Mesh:
        request = replace(request, targets=(), nearest=None)
        if request not in self._meshes:
            mesh = without_cavities(self.source.mesh(request), FAR_FACE)
            regions = {OUTSIDE if n == FAR_FACE else n: cells for n, cells in mesh.regions.items()}
            mesh = replace(mesh, regions=regions)
            for number, region in enumerate(self.named):
                mesh = region.named_in(mesh, request, number < self._followed)
                if mesh.sides(mesh.boundary_facets[FAR_FACE])[mesh.regions[region.name]].any():
                    raise _endless(region)
            self._meshes[request] = mesh
        return self._meshes[request]


def _box_of(region: Region, bodies: Array) -> Array:
    """A box around a region. A condition is surveyed ever more thinly away from the bodies' box."""
    if region.shape:
        return region.shape.box
    random, enclosure = np.random.default_rng(0), np.linalg.norm(bodies[1] - bodies[0])
    radii = np.geomspace(_SURVEYED[0], _SURVEYED[2], SURVEY)
    directions = unit(random.normal(size=(SURVEY, bodies.shape[1])))
    points = bodies.mean(0) + enclosure * radii[:, None] * directions
    held = region.holds(points)
    if held[radii > _SURVEYED[1]].any():
        raise _endless(region)
    return np.array([points[held].min(0), points[held].max(0)]) if held.any() else bodies


def _endless(region: Region) -> InputError:
    return InputError(
        f"The region {region.name!r} seems to have no end, and in open space it must be finite. "
        "Bound its condition, or give it as a shape."
    )


class _Filled(Geometry):
    """The gap around a body that has only a mesh."""

    def __init__(self, body: Geometry, keep: tuple[str, ...], centre: Array, radius: float) -> None:
        self._body, self._keep, self._sphere = body, keep, (centre, radius)

    def mesh(self, request: MeshRequest) -> Mesh:
        body = self._body.mesh(request.only_accuracy)
        mesh = gap_mesh(body, self._keep, *self._sphere, FAR_FACE)
        return MeshGeometry(parted(mesh)).mesh(request)


class _Truncated(Derived):
    """The gap, and shells around it."""

    def __init__(self, gap: _Gap, radii: Array) -> None:
        super().__init__(gap)
        self._gap, self._radii = gap, radii

    def mesh(self, request: MeshRequest) -> Mesh:
        centre = self._gap.sphere[0]
        return extruded(self._gap.mesh(request), FAR_FACE, OUTSIDE, centre, self._radii)

    @cached_property
    def default_mesh(self) -> Mesh:
        return self._gap.default_mesh


class Exterior(Derived, Unbounded):
    far_region = OUTSIDE

    def __init__(self, body: Geometry, keep: tuple[str, ...], gap: _Gap | None = None) -> None:
        super().__init__(body)
        self._keep, self._gap = keep, gap or _Gap(body, keep)

    def __meaning__(self) -> Meaning:
        named = {"regions": self._gap.named} if self._gap.named else {}
        return Meaning("Exterior", {}, {"body": self._base, "keep": self._keep, **named})

    def half_plane(self, direction: Array | None = None) -> Geometry | None:
        gap = self._gap.half_plane(direction)
        return gap and Exterior(self._base, self._keep, gap)

    def mesh(self, request: MeshRequest) -> Mesh:
        return self._gap.mesh(request)

    @property
    def boundaries(self) -> Collection[Hashable]:
        return tuple(name for name in self._gap.cheapest_mesh.boundaries if name != FAR_FACE)

    @property
    def regions(self) -> Collection[str]:
        return tuple(self._gap.cheapest_mesh.regions)

    @property
    def finite_parts(self) -> Collection[Hashable]:
        return (*self._keep, *(region.name for region in self._gap.named), *self.boundaries)

    @property
    def enclosure(self) -> tuple[Array, float]:
        return self._gap.sphere

    def with_patch(self, name: str, shape: Expression | None) -> Geometry:
        return self._around(self._base.with_patch(name, shape))

    def with_boundary(self, name: str, where: Callable[[Array], Array]) -> Geometry:
        return self._around(self._base.with_boundary(name, where))

    def with_region(self, name: str, where: Expression | Callable[[Array], Array]) -> Geometry:
        space = self._around(self._base, Region.checked(name, where, self))
        _ = space.regions  # Meshed at once, so that a mistake shows here.
        return space

    def _around(self, body: Geometry, *more: Region) -> "Exterior":
        return Exterior(body, self._keep, _Gap(body, self._keep, (*self._gap.named, *more)))

    def restrict(self, *regions: str) -> Geometry:
        raise InputError("To choose the regions of open space, give fr.outside the argument keep.")

    def surface(self, *names: str) -> Geometry:
        return self._base.surface(*(names or map(str, self.boundaries)))

    def truncated(self, need: Requirement) -> Truncation:
        enclosure = self._gap.sphere[1]
        near = max(enclosure / _ROOM, need.farthest)
        wanted = self._radius(need, near)
        radii = [enclosure]
        while len(radii) < 2 or radii[-1] < min(wanted, _FARTHEST * enclosure):
            radii.append(radii[-1] * (_NEAR_GROWTH if radii[-1] < _MARGIN * near else _FAR_GROWTH))
        cut = Truncation(_Truncated(self._gap, np.array(radii)), FAR_FACE, radii[-1])
        cut = replace(cut, leak_shares=need.far.shares)
        if radii[-1] < wanted:
            cut = replace(
                cut, error=1.0, obstacle="the searcher strays farther than a mesh reaches"
            )
        if need.far.speed:
            return replace(cut, leak=need.far.speed + need.far.diffusivity / radii[-1])
        # From a sphere of radius R the searcher escapes as if it had the reactivity D / R.
        leak = need.far.diffusivity / radii[-1] if self.dim == 3 else 0.0
        return replace(cut, leak=leak, finite_moments=1)

    def _radius(self, need: Requirement, near: float) -> float:
        """How far out the cut must lie, if the bodies and the starts are within `near`."""
        allowed = ErrorBudget(need.tol).truncation
        inner = max(_MARGIN * near, need.far.onset)
        drift_rate = need.far.speed**2 / (4 * need.far.diffusivity)
        # A drift makes excursions short even at s = 0.
        rate = drift_rate + need.rate if need.mortal or not drift_rate else drift_rate
        # The way out and back costs e^(−2 distance / length); for imaginary s, √2 in place of 2.
        lengths = _SPARE_LENGTHS - np.log(allowed) / np.sqrt(2) + (need.moment if drift_rate else 0)
        decayed = inner + lengths * np.sqrt(need.far.diffusivity / rate)
        if need.mortal or drift_rate:
            return decayed
        # At s = 0 the cut mirrors the bodies' dipole; their monopole too, if D is a tensor.
        power = 1 if self.dim == 3 and need.far.anisotropy > 1 else self.dim
        return max(decayed, near * np.sqrt(need.far.anisotropy) * allowed ** (-1 / power))


def outside(domain: Domain, keep: str | Iterable[str] = ()) -> Domain:
    """All of the plane or of space outside a shape, a mesh or a closed surface.

    Parameters
    ----------
    domain
        One body, or several joined by `|`. Cavities within them are no part of the outside.
    keep
        Regions of `domain` that the searcher may enter too, such as a coat around a cell.

    Returns
    -------
    Domain
        With the boundaries and patches of `domain`, and the regions "outside" and `keep`.

    Notes
    -----
    In 3D the searcher may escape, so the splitting probabilities add up to less than 1. Mean times
    are infinite in 2D and 3D, unless there is resetting.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> space = fr.outside(fr.ball([0, 0, 0], 1))
    >>> passage = fr.Search(space, ["ball"]).solve([2, 0, 0])
    >>> passage.splitting.round(2), float(passage.mfpt)
    (array([0.5]), inf)
    """
    body = geometry_of(domain) if isinstance(domain, Domain) else None
    if body is None or isinstance(body, Unbounded):
        raise InputError(f"outside needs a finite shape, mesh or closed surface, not {domain!r}.")
    if body.dim == 1 or body.space_dim != body.dim:
        raise InputError(
            "outside needs a body that fills part of the plane or of space; a line, a network or "
            "a membrane does not. Read a closed surface without membrane=True."
        )
    if not isinstance(keep, Iterable):
        raise InputError(
            f"keep must be a region's name or several, among {checks.listing(body.regions)}; "
            f"not {keep!r}."
        )
    kept = (keep,) if isinstance(keep, str) else tuple(keep)
    if kept:
        body.check_regions(kept)
    if OUTSIDE in kept:
        raise InputError(f"Open space is the region {OUTSIDE!r}, so no kept one may be called so.")
    return Domain(Exterior(body, kept))
