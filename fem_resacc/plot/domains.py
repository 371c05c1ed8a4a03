"""Pictures of domains."""

from collections.abc import Hashable, Iterable

import numpy as np

from ..domains.domain import Domain
from ..domains.unbounded import Unbounded
from ..mesh.mesh import Mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from . import style
from .networks import draw_network
from .sampling import on_facets
from .style import Axes
from .surfaces import draw_boundaries

_TINTS = ("#eceff2", "#fbe9c9", "#d8eee2", "#e9dff2", "#f9dcdc", "#d9e9f7")


def domain(
    domain: Domain, boundaries: Iterable[Hashable] | None = None, *, ax: "Axes | None" = None
) -> Axes:
    """Draw a domain with its named boundaries and regions. Of an infinite one, draw a part.

    Parameters
    ----------
    domain
        In 3D, boundaries that are large or enclose others are translucent.
    boundaries
        The names to pick out, such as a search's targets. By default all, except for the nodes of
        a large network.
    ax
        Where to draw. On a flat Axes, a solid is seen obliquely and a network along z.
    """
    if not isinstance(domain, Domain):
        raise InputError(f"plot.domain needs a domain, as from fr.read, not {domain!r:.60}.")
    names = None if boundaries is None else _known(domain, boundaries)
    mesh = domain._outline
    if mesh.dim == 1:
        return draw_network(domain, names, ax)
    names = list(domain.boundaries) if names is None else names
    ax = style.axes(ax, mesh.dim == 3)
    if mesh.dim == 3:
        draw_boundaries(ax, mesh, names)
    else:
        _draw_regions(ax, mesh)
        _draw_lines(ax, mesh, names, isinstance(domain, Unbounded))
    style.legend(ax, beside=True)
    return ax


def _known(domain: Domain, given: Iterable[Hashable]) -> list[Hashable]:
    single = isinstance(given, str) or not isinstance(given, Iterable)
    names: list[Hashable] = [given] if single else list(given)
    for name in names:
        if not isinstance(name, Hashable) or name not in domain.boundaries:
            raise checks.unknown_name("boundary", name, domain.boundaries)
    return names


def _along(mesh: Mesh) -> Array:
    t = np.linspace(0, 1, 13 if len(mesh.curved) else 2)
    return np.column_stack([1 - t, t])


def _draw_regions(ax: Axes, mesh: Mesh) -> None:
    from matplotlib.collections import PolyCollection

    along = _along(mesh)[:-1]
    around = np.concatenate([along @ np.eye(3)[[i, (i + 1) % 3]] for i in range(3)])
    # The largest first, so that it hides none that it overlaps.
    regions = sorted(mesh.regions.items(), key=lambda region: -mesh.volumes[region[1]].sum())
    for number, (name, cells) in enumerate(regions):
        tint = _TINTS[number % len(_TINTS)]
        label = style.plain(f"region {name}") if len(regions) > 1 else None
        outlines = list(mesh.positions(cells, around) + mesh.origin)
        ax.add_collection(PolyCollection(outlines, color=tint, linewidth=0.4, label=label))


def _draw_lines(ax: Axes, mesh: Mesh, names: list[Hashable], infinite: bool) -> None:
    outer = np.flatnonzero(mesh.facet_degree == 1)
    lines = on_facets(mesh, outer, _along(mesh))
    cut = np.isin(outer, mesh.boundary_facets["arc"] if infinite else [])
    style.add_lines(ax, lines[~cut], color=style.GREY, linewidth=1)
    for number, name in enumerate(names):
        facets = mesh.boundary_facets[name]
        look = {"color": style.colour(number), "linewidth": 2.5, "label": style.plain(name)}
        style.add_lines(
            ax, on_facets(mesh, facets, _along(mesh)), **look, zorder=2 + 1 / len(facets)
        )
    if infinite:
        style.add_lines(ax, lines[cut], color=style.GREY, linestyle=":", label="goes on for ever")
    style.frame(ax, lines.reshape(-1, 2))
