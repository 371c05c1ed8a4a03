"""Pictures of domains."""

from collections.abc import Hashable, Iterable
from io import BytesIO
from typing import Any

import numpy as np

from ..domains.domain import Domain, geometry_of
from ..domains.exterior import FAR_FACE
from ..domains.unbounded import Unbounded
from ..mesh.mesh import Mesh
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from . import style
from .networks import draw_network
from .sampling import along, on_facets
from .style import Axes
from .surfaces import draw_boundaries, draw_membrane

_MOST_IN_A_THUMBNAIL = 200_000
"""Cells; more take over a few seconds to draw."""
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

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import fem_resacc as fr
    >>> ax = fr.plot.domain(fr.shell(1, 3, dim=2))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['inner', 'outer']
    """
    if not isinstance(domain, Domain):
        raise InputError(f"plot.domain needs a domain, as from fr.read, not {domain!r:.60}.")
    names = None if boundaries is None else _known(domain, boundaries)
    geometry = geometry_of(domain)
    mesh = geometry.default_mesh
    if mesh.dim == 1:
        return draw_network(geometry, names, ax)
    names = list(domain.boundaries) if names is None else names
    ax = style.axes(ax, mesh.space_dim == 3)
    cut = np.zeros(0, dtype=int)
    if isinstance(geometry, Unbounded):
        cut = mesh.boundary_facets[FAR_FACE if geometry.enclosure else "arc"]
    unlabelled = style.beyond_legend(names) if mesh.dim == 2 else 0
    if mesh.dim == 3:
        draw_boundaries(ax, mesh, names, cut)
    elif mesh.is_membrane:
        draw_membrane(ax, mesh, names)
    else:
        _draw_regions(ax, mesh)
        unlabelled += max(len(mesh.regions) - len(_TINTS), 0)
        _draw_lines(ax, mesh, names, cut)
    style.legend(ax, beside=True, unlabelled=unlabelled)
    return ax


def thumbnail(shown: Domain) -> bytes | None:
    """A PNG for a notebook; None if drawing would keep the user waiting."""
    from matplotlib.figure import Figure

    mesh = geometry_of(shown).default_mesh
    if len(mesh.cells) > _MOST_IN_A_THUMBNAIL:
        return None
    # No pyplot, which would show the figure a second time.
    figure, file = Figure((5, 3.4), layout="compressed"), BytesIO()
    domain(shown, ax=figure.add_subplot(projection="3d" if mesh.space_dim == 3 else None))
    figure.savefig(file, format="png", dpi=100, bbox_inches="tight")
    return file.getvalue()


def _known(domain: Domain, given: Iterable[Hashable]) -> list[Hashable]:
    single = isinstance(given, str) or not isinstance(given, Iterable)
    names: list[Hashable] = [given] if single else list(given)
    for name in names:
        if not isinstance(name, Hashable) or name not in domain.boundaries:
            raise checks.unknown_name("boundary", name, domain.boundaries)
    return names


def _draw_regions(ax: Axes, mesh: Mesh) -> None:
    from matplotlib.collections import PolyCollection

    edge = along(mesh)[:-1]
    around = np.concatenate([edge @ np.eye(3)[[i, (i + 1) % 3]] for i in range(3)])
    # The largest first, so that it hides none that it overlaps.
    regions = sorted(mesh.regions.items(), key=lambda region: -mesh.volumes[region[1]].sum())
    owner = np.zeros(len(mesh.cells), dtype=int)
    for number, (name, cells) in enumerate(regions):
        tint, owner[cells] = _TINTS[number % len(_TINTS)], number
        # A second key of the same tint would tell nothing, and crowd out the boundaries'.
        listed = len(regions) > 1 and number < len(_TINTS)
        label = style.plain(f"region {name}") if listed else None
        outlines: Any = mesh.positions(cells, around) + mesh.origin
        drawn = PolyCollection(outlines, color=tint, linewidth=0.4, label=label)
        ax.add_collection(drawn, autolim=False)
    # Tints repeat, so lines tell neighbours apart.
    last = np.zeros(len(mesh.facets), dtype=int)
    last[mesh.facet_ids] = owner[:, None]
    if len(between := np.unique(mesh.facet_ids[last[mesh.facet_ids] != owner[:, None]])):
        style.add_lines(ax, on_facets(mesh, between, along(mesh)), color="0.6", linewidth=0.6)


def _draw_lines(ax: Axes, mesh: Mesh, names: list[Hashable], cut: Array) -> None:
    outer = np.flatnonzero(mesh.facet_degree == 1)
    lines, far = on_facets(mesh, outer, along(mesh)), np.isin(outer, cut)
    style.add_lines(ax, lines[~far], color=style.GREY, linewidth=1)
    named = [on_facets(mesh, mesh.boundary_facets[name], along(mesh)) for name in names]
    style.add_named_lines(ax, names, named)
    if far.any():
        style.add_lines(ax, lines[far], color=style.GREY, linestyle=":", label="goes on for ever")
    style.frame(ax, lines.reshape(-1, 2))
