"""From a blueprint to a coarse, valid, curved mesh, by way of Gmsh."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.spatial import KDTree

from ...mesh import curving
from ...mesh.curving import Carriers
from ...mesh.mesh import GMSH, Mesh, make_mesh
from ...mesh.request import MeshRequest
from ...util.arrays import Array
from ...util.errors import InputError
from ..collars import Collar, enlargement, with_collars
from ..csg.blueprint import Blueprint
from ..csg.expression import Expression
from ..csg.refusals import Refusal, Setback, tangent, touching
from ..gmsh_session import KernelFailed, MeshingFailed, gmsh_model
from ..sizes import largest_edge
from .building import build
from .checks import check_mesh
from .clearance import crowded, narrow_strips
from .cusps import cusp_of
from .domes import Dome, Spheroids, with_domes, with_domes_planned
from .model import CadModel, Globe, faces_around
from .sizing import Sizing
from .skin import Skin, skin_of
from .smoothing import fixed_facets, smoothed
from .unfolding import unfolded
from .volumes import tetrahedra

_EDGES_PER_TURN = 7
_SEED = 3.5
"""The size of other faces' triangles beside a sphere, in units of its radius."""
_SIXTH_ORDER = 3e-5
"""The distortion that cells of order 6 surely meet."""
_LEAST_JACOBIAN = 0.03
_FOLDED = -1e-3
"""A Jacobian of zero is unavoidable at a cusp, and harmless there."""
_ATTEMPTS = 3, 3, 8, 3
"""At meshing the model, for each way of building it. The ways' failures are nearly independent, and
finer cells never cure a crease that passes by a pole. So the long series comes late."""
_LOCAL_ATTEMPTS = 3
"""After these a valid mesh is taken as it is, and for lack of one all bent faces get finer."""
_FINER, _MORE_PER_TURN = 0.45, 1.3
_MOST_NARROWINGS = 14
"""Each halves the triangles in a gap, and so makes room in one four times as narrow."""
_MOST_WASTED = 10_000
"""So many cells take some seconds to make and bend."""
_MOST_REMESHED = 3000
"""A valid mesh of more cells is kept, even if a few of them are poor."""
_UNFOLDINGS = 2
"""The second frees the edges of the neighbours that the first has squeezed."""
_FEW_POOR = 0.01
"""If a greater share of the cells is poor, the mesh is too coarse for bowing to mend it."""

_Result = TypeVar("_Result")


class _Trial(NamedTuple):
    mesh: Mesh
    ratios: Array
    """The Jacobian ratios of its curved cells."""
    inexact: Array
    """The cells that follow the boundary too loosely."""

    @property
    def is_valid(self) -> bool:
        return self.ratios.min(initial=1) > _FOLDED

    @property
    def worst_place(self) -> Array:
        return self.mesh.corners[self.mesh.curved[self.ratios.argmin()]].mean(0)

    def will_do(self, is_first: bool) -> bool:
        # Cells that are poor in a second valid mesh lie at a cusp, and would be so in any.
        settled = not is_first or len(self.mesh.cells) > _MOST_REMESHED
        return not len(self.inexact) and (settled or self.ratios.min(initial=1) > _LEAST_JACOBIAN)

    def finer(self, sizing: Sizing, attempt: int) -> Sizing:
        mesh = self.mesh
        cells = np.union1d(mesh.curved[self.ratios < _LEAST_JACOBIAN], self.inexact)
        sizing = sizing.seeded(mesh.corners[cells].mean(1), _FINER * mesh.diameters[cells])
        factor = _MORE_PER_TURN if attempt >= _LOCAL_ATTEMPTS else 1
        return replace(sizing, per_turn=factor * sizing.per_turn)


def mesh_blueprint(blueprint: Blueprint, request: MeshRequest, surface: bool = False) -> Mesh:
    """The cells, or if `surface` just the named faces in space, each name a region."""

    def meshed(gmsh: Any, model: CadModel) -> Mesh:
        can_be_turned = _ways(blueprint) > 1 and gmsh.model.getEntities(2)
        attempts = _ATTEMPTS[model.way] if can_be_turned else max(_ATTEMPTS)
        mesh = _best_mesh(gmsh, model, request, surface, attempts)
        if model.dim == 3 and (gmsh.model.getEntities(2) or model.clusters):
            check_mesh(mesh, model, blueprint)
        return replace(mesh.scaled(model.scale), origin=model.origin, mesher=GMSH)

    return _in_some_way(blueprint, meshed)


def _ways(blueprint: Blueprint) -> int:
    """Only bodies of our own can be turned."""
    has_bodies = isinstance(blueprint.source, Expression) or blueprint.patches or blueprint.dividers
    return len(_ATTEMPTS) if has_bodies else 1


def _in_some_way(blueprint: Blueprint, use: Callable[[Any, CadModel], _Result]) -> _Result:
    """Build the model and use it. After a setback, build it in another way."""
    setbacks: list[Exception] = []
    for way in range(_ways(blueprint)):
        try:
            with gmsh_model("mesh the shape") as gmsh:
                return use(gmsh, build(gmsh, blueprint, way))
        except (Setback, KernelFailed) as setback:
            setbacks.append(setback)
    raise setbacks[0]


def names_in(blueprint: Blueprint) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names of the boundaries and of the regions."""
    model = _in_some_way(blueprint, lambda _, built: built)
    boundaries = tuple(name for name, faces in model.boundaries.items() if faces)
    return boundaries, tuple(name for name, parts in model.regions.items() if parts)


def _best_mesh(
    gmsh: Any, model: CadModel, request: MeshRequest, surface: bool, attempts: int
) -> Mesh:
    """Mesh, curve and check; then mesh again, finer where cells folded or missed the boundary."""
    size = _largest(gmsh, model, request)
    if not surface:
        model.globes = [_enlarged(globe, model, size) for globe in model.globes]
    sizing = _first_sizing(gmsh, model, size, request.fineness)
    order = _order(model, request, surface)
    best: Mesh | None = None
    folded: list[_Trial] = []
    trouble = np.zeros(3)
    for attempt in range(max(_ATTEMPTS)):
        if best is None and attempt >= attempts:
            break
        try:
            skin = skin_of(gmsh, model, sizing, attempt)
            if model.dim == 3 and not surface:
                skin, sizing = _with_room(gmsh, model, skin, sizing, attempt)
            straight, number = _straight(skin, model, sizing, attempt, surface)
        except MeshingFailed as failure:
            # Either method can fail on a trimmed face, and coarse faces can cross where they meet.
            trouble = trouble if failure.point is None else failure.point
            sizing = replace(sizing, per_turn=_MORE_PER_TURN * sizing.per_turn)
            continue
        trial = _bent(straight, order, skin.carriers(number), request)
        if trial.is_valid:
            mesh = with_collars(trial.mesh, _collars(model, skin, number), order)
            mesh = with_domes(mesh, _domes(model, skin, number), order)
            if trial.will_do(is_first=best is None):
                return mesh
            best = _better(mesh, best)
        if best is None:
            folded.append(trial)
            _refuse_hopeless(folded, skin, model, attempt)
        if best and attempt >= _LOCAL_ATTEMPTS:
            break
        sizing, trouble = trial.finer(sizing, attempt), trial.worst_place
        if best is None:
            sizing = sizing.seeded(*narrow_strips(skin))
    if best is None:
        raise _touching(model, trouble, Setback)
    return best


def _order(model: CadModel, request: MeshRequest, surface: bool) -> int:
    if model.dim == 2 or surface:
        return 10
    return 6 if request.distortion > _SIXTH_ORDER else 8


def _collars(model: CadModel, skin: Skin, number: Array) -> list[Collar]:
    return [
        Collar(np.sort(number[skin.faces[globe.face]]), globe.body.center, globe.ratio)
        for globe in model.globes
        if globe.ratio > 1
    ]


def _domes(model: CadModel, skin: Skin, number: Array) -> list[Dome]:
    domes = []
    for globe in model.globes:
        ground = np.sort(number[skin.faces[globe.face][0]])
        for window in globe.windows:
            if window.ratio > 1:
                fan = number[skin.faces[window.face]]
                fan = np.column_stack([fan[:, 2], np.sort(fan[:, :2])])
                domes.append(Dome(Spheroids.over(globe, window), fan, ground))
    return domes


def _better(finer: Mesh, earlier: Mesh | None) -> Mesh:
    return finer if earlier is None or finer.distortion <= 2 * earlier.distortion else earlier


def _refuse_hopeless(folded: list[_Trial], skin: Skin, model: CadModel, attempt: int) -> None:
    """At a cusp, or if two finer meshes, and costly ones, have not halved the worst fold."""
    cusp = cusp_of(skin) if model.dim == 3 and attempt else None
    if cusp is not None:
        raise tangent(cusp * model.scale + model.origin)
    folds = [-trial.ratios.min() for trial in folded[-3:]]
    costly = sum(len(trial.mesh.cells) for trial in folded[1:]) > _MOST_WASTED
    if costly and len(folds) == 3 and min(folds[1:]) > folds[0] / 2:
        raise _touching(model, folded[-1].worst_place, Refusal if model.way else Setback)


def _touching(model: CadModel, point: Array, kind: type[Refusal]) -> Refusal:
    return touching(point[: model.dim] * model.scale + model.origin, kind)


def _largest(gmsh: Any, model: CadModel, request: MeshRequest) -> float:
    occ, dim = gmsh.model.occ, model.dim
    boxes = [globe.body.box for globe in model.globes]
    area = sum(4 * np.pi * globe.body.radii.mean() ** 2 for globe in model.globes)
    for union, *_ in model.clusters:
        boxes += [union.centres - union.radii[:, None], union.centres + union.radii[:, None]]
        area += union.rough_measures()[1]
    if gmsh.model.getEntities(2):
        boxes.append(np.reshape(gmsh.model.getBoundingBox(-1, -1), (2, 3)))
        area += sum(occ.getMass(*face) for face in gmsh.model.getEntities(dim - 1))
    extent = float(np.ptp(np.concatenate(boxes), axis=0).max())
    wanted = None if request.size is None else request.size / model.scale
    measure = sum(model.measures[part] for part in model.parts)
    return largest_edge(dim, extent, measure, area, wanted, model.scale)


def _enlarged(globe: Globe, model: CadModel, size: float) -> Globe:
    """With a collar, or with domes over its windows, if the domain is on just one side.

    Turning does nothing to a globe, so the other ways of building it do without domes.
    """
    if globe.windows:
        beside = [part for part, faces in model.parts.items() if globe.face in faces]
        side = -1 if globe.inside in beside else 1
        return (
            with_domes_planned(globe, side, size) if len(beside) == 1 and not model.way else globe
        )
    if globe.inside in model.parts:
        return globe
    ratio = enlargement(3, globe.body.radii.max(), np.array(globe.room), size)
    return globe._replace(ratio=float(ratio))


def _first_sizing(gmsh: Any, model: CadModel, size: float, fineness: float) -> Sizing:
    seeds = [(g.body.center, _SEED * g.ratio * g.body.radii.max()) for g in model.globes]
    # No curve is graded toward a much shorter one unless it is asked to be.
    seeds += [(middle, 2 * length) for middle, length in _short_curves(gmsh, model, size)]
    places, sizes = np.reshape([seed[0] for seed in seeds], (-1, 3)), [seed[1] for seed in seeds]
    # Finer cells gain most between the faces, so those change less.
    sizing = Sizing(size / fineness, _EDGES_PER_TURN * fineness**0.5, fineness)
    return sizing.seeded(places, np.array(sizes) / fineness)


def _short_curves(gmsh: Any, model: CadModel, size: float) -> Iterator[tuple[Array, float]]:
    """The middles and lengths of those that are well below the size of an edge."""
    occ = gmsh.model.occ
    for curve in gmsh.model.getEntities(1):
        length = occ.getMass(*curve)
        if 1e-7 * size < length < size / 3 and faces_around(gmsh, curve):
            yield occ.getCenterOfMass(*curve), length
    for cluster in model.clusters:
        arcs = cluster.union.arcs
        is_meshed = cluster.is_meshed[cluster.union.faces[:, 0]]
        short = np.flatnonzero(is_meshed & (arcs.lengths < size / 3))
        yield from zip(arcs.at(short, np.full(len(short), 0.5)), arcs.lengths[short])


def _with_room(
    gmsh: Any, model: CadModel, skin: Skin, sizing: Sizing, attempt: int
) -> tuple[Skin, Sizing]:
    """With triangles small enough wherever two faces pass close to each other."""
    domes = {w.face: globe.face for globe in model.globes for w in globe.windows if w.ratio > 1}
    count = 0
    for _ in range(_MOST_NARROWINGS):
        places, sizes = crowded(skin, model.cut_from | domes)
        if not len(places):
            return skin, sizing
        if len(skin.points) == count:
            # Gmsh kept its triangles in spite of the last seeds, and would so again.
            sizes = np.minimum(sizes, _FINER * sizing.at(places))
        sizing, count = sizing.seeded(places, sizes), len(skin.points)
        skin = skin_of(gmsh, model, sizing, attempt)
    raise _touching(model, places[sizes.argmin()], Refusal)


def _straight(
    skin: Skin, model: CadModel, sizing: Sizing, attempt: int, surface: bool
) -> tuple[Mesh, Array]:
    """The straight mesh, and the number that each of the skin's points has in it."""
    points, blocks, regions = skin.points, skin.faces, model.regions
    facets, boundaries = skin.curves, model.boundaries
    if surface:
        regions, boundaries = model.boundaries, {}
        blocks = {face: skin.faces[face] for faces in regions.values() for face in faces}
    elif model.dim == 3:
        points, blocks = tetrahedra(skin, model, sizing, attempt)
        facets = skin.faces
    elif np.ptp(points[:, 2]) > 1e-9 * np.ptp(points, axis=0).max():
        raise InputError(
            "A 2D geometry must lie in a plane of constant z; a 3D one needs a volume."
        )
    cells = np.concatenate(list(blocks.values()))
    # Neighbours in space become neighbours in memory, which large systems need to be fast.
    used = np.unique(cells)
    used = used[KDTree(points[used]).indices]
    number = np.full(len(points), len(used))
    number[used] = np.arange(len(used))
    order = np.argsort(number[cells].min(1), kind="stable")
    ends = np.cumsum([len(block) for block in blocks.values()])
    members = dict(zip(blocks, np.split(np.argsort(order), ends)))
    mesh = make_mesh(
        points[used, : model.dim],
        number[cells[order]],
        {k: np.sort(np.concatenate([members[p] for p in v])) for k, v in regions.items() if v},
        {k: number[np.concatenate([facets[f] for f in v])] for k, v in boundaries.items() if v},
    )
    return mesh, number


def _bent(straight: Mesh, order: int, carriers: Carriers, request: MeshRequest) -> _Trial:
    """The curved mesh, mended where it can be, and with its deviation filled in."""
    if not straight.is_membrane:
        straight = smoothed(straight, carriers)
    mesh = curving.curved(straight, order, carriers)
    mesh, ratios = _unfolded_if_dear(mesh, carriers)
    deviation = distortion = 0.0
    inexact = [np.zeros(0, dtype=int)]
    for cells, distances in curving.deviations(mesh, carriers):
        relative = distances / mesh.diameters[cells]
        mean = float(np.average(relative, weights=mesh.diameters[cells] ** (mesh.dim - 1)))
        deviation, distortion = max(deviation, distances.max()), max(distortion, mean)
        if mean > max(request.distortion, 1e-12):
            inexact.append(cells[relative > max(request.distortion, relative.max() / 100)])
    mesh = replace(mesh, deviation=deviation, distortion=distortion)
    return _Trial(mesh, ratios, np.concatenate(inexact))


def _unfolded_if_dear(mesh: Mesh, carriers: Carriers) -> tuple[Mesh, Array]:
    """A mesh and its Jacobian ratios: the one given, unless bowing leaves it with no fold."""
    given = mesh, mesh.jacobian_ratios()
    if len(mesh.cells) <= _MOST_REMESHED or mesh.is_membrane:
        return given
    ratios = given[1]
    for _ in range(_UNFOLDINGS):
        poor = mesh.curved[ratios < _LEAST_JACOBIAN]
        if not 0 < len(poor) < _FEW_POOR * len(mesh.cells):
            break
        mesh = unfolded(mesh, poor, fixed_facets(mesh, carriers))
        ratios = mesh.jacobian_ratios()
        if ratios.min() > 0:
            return mesh, ratios
    return given
