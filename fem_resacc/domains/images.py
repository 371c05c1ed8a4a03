"""Domains from label images."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..meshing.images.labels import numbered
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError, warn
from .domain import Domain
from .geometry import MeshGeometry, check_name

# Beyond this ratio of a voxel's sides, its units are likelier mixed than meant.
_MOST_ANISOTROPY = 100


class _ImageGeometry(MeshGeometry):
    """Its facets are many voxels wide, and where they end is an accident of the coarsening."""

    is_from_voxels = True


def from_image(
    labels: ArrayLike,
    spacing: float | Sequence[float] = 1.0,
    names: Mapping[int, str] | Sequence[str] | None = None,
    background: int | None = 0,
    smallest: int | None = None,
) -> Domain:
    """The domain of a 2D or 3D label image, with smooth boundaries that keep each label's size.

    Voxels connect through their faces alone. Unless `smallest` is given, detached specks are
    dropped with a `RepairWarning`, and other specks and pinholes are warned of.

    Parameters
    ----------
    labels
        Whole numbers or booleans, with axes (z,) y, x.
    spacing
        The size of a voxel: one number, or one for each axis in that same order.
    names
        The region's name for each label; otherwise it is "1", "2", …. Labels with the same name
        are one region.
    background
        The label that is left out. With None, the whole image is the domain.
    smallest
        Pieces of a label, and holes, of fewer voxels go to what surrounds them, and are listed in
        `.repairs`. With 1, all stay and none is warned of.

    Returns
    -------
    Domain
        Its points are (x, y(, z)), and index i lies at i × spacing. The boundary is "outer"
        toward the background, and "border" where the image's edge cuts it.

    Raises
    ------
    InputError
        If the image is grey, empty or too large.

    Examples
    --------
    >>> y, x = np.ogrid[-20:21, -20:21]
    >>> labels = (np.hypot(x, y) < 18).astype(int) + (np.hypot(x - 4, y) < 6)
    >>> cell = from_image(labels, spacing=0.1, names={1: "cytosol", 2: "nucleus"})
    >>> cell.regions, cell.boundaries, round(cell.measure, 1)
    (('cytosol', 'nucleus'), ('outer',), 10.0)
    """
    image = _image(labels)
    if image.dtype == np.uint8 and image.shape[2:] in ((3,), (4,)) and min(image.shape[:2]) >= 16:
        warn(
            f"The array of shape {image.shape} is taken as a stack {image.shape[2]} voxels wide. "
            "If its last axis is colour, pass one channel, or give the file to fr.read."
        )
    return image_domain(image, spacing, _names(names), background, smallest=smallest)


def image_domain(
    labels: Array,
    spacing: float | Sequence[float],
    names: Mapping[int, str],
    background: int | None,
    repair: bool = True,
    smallest: int | None = None,
) -> Domain:
    """`from_image`, which drops no speck unasked unless `repair`."""
    from ..meshing.images.pipeline import image_mesh  # Late, as it loads Numba.

    image = _image(labels)
    steps = voxel_size(spacing, image.ndim)
    if background is not None:
        background = _label(background, "background")
    if smallest is not None:
        smallest = checks.whole(smallest, "smallest")
    mesh, repairs = image_mesh(numbered(image, names, background), steps, repair, smallest)
    return Domain(_ImageGeometry(mesh, repairs))


def _image(labels: ArrayLike) -> Array:
    try:
        image = np.asarray(labels)
    except ValueError as error:
        raise InputError(f"labels must be a regular array of whole numbers: {error}") from None
    if image.dtype.kind not in "biuf":
        raise InputError(
            f"labels must be an array of whole numbers, not {labels!r:.80}. A file goes to fr.read."
        )
    if image.ndim not in (2, 3) or not image.size:
        raise InputError(
            f"A label image has the axes (z,) y, x, but this has the shape {image.shape}. "
            "Choose one channel and one time."
        )
    return image


def voxel_size(spacing: float | Sequence[float], dim: int) -> Array:
    steps = checks.finite_array(spacing, "spacing")
    if steps.shape not in ((), (dim,)) or (steps <= 0).any():
        raise InputError(
            f"spacing must be one positive number, or {dim} of them in the order "
            f"{', '.join('zyx'[-dim:])}; not {spacing!r}."
        )
    if steps.max() > _MOST_ANISOTROPY * steps.min():
        raise InputError(
            f"The spacing {steps.tolist()} differs more than {_MOST_ANISOTROPY}-fold between the "
            "axes. Give spacing= in one unit."
        )
    return steps * np.ones(dim)


def _label(value: object, name: str) -> int:
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return int(value)
    raise InputError(f"{name} must be a label, which is a whole number, not {value!r}.")


def _names(names: Mapping[int, str] | Sequence[str] | None) -> dict[int, str]:
    if names is None:
        return {}
    if isinstance(names, list | tuple):
        names = dict(enumerate(names))
    if not isinstance(names, Mapping):
        raise InputError(f"names must map labels to names, as {{1: 'cell'}} does; not {names!r}.")
    return {_label(key, "Each key of names"): check_name(name) for key, name in names.items()}
