"""The basic shapes. A shape's `name` names its boundary and its region."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ..meshing.csg.bodies import Body, Box, Cylinder, Ellipsoid, Polygon
from ..meshing.csg.expression import Expression
from ..meshing.outlines import mended_outline
from ..util import checks
from ..util.arrays import Array
from ..util.errors import InputError
from .combination import Combination
from .domain import Shape
from .geometry import check_name


def _vector(values: ArrayLike, name: str, *dims: int) -> Array:
    vector = np.array(checks.finite_array(values, name))
    if vector.ndim != 1 or len(vector) not in dims:
        raise InputError(f"{name} must have {' or '.join(map(str, dims))} coordinates: {values!r}")
    return vector


def shape_of(body: Body) -> Shape:
    check_name(body.name)
    return Shape(Combination(Expression.of(body)))


def _ellipsoid(center: ArrayLike, radii: Array, name: str) -> Shape:
    checks.positive(radii.min(), "A radius")
    return shape_of(Ellipsoid(name, _vector(center, "center", len(radii)), radii))


def disk(center: ArrayLike, radius: float, name: str = "disk") -> Shape:
    """A disk in the plane.

    Parameters
    ----------
    center, radius
        The point (x, y), and a positive length.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.disk([0, 0], 1).measure, 4)
    3.1416
    """
    return _ellipsoid(center, np.full(2, checks.positive(radius, "radius")), name)


def ball(center: ArrayLike, radius: float, name: str = "ball") -> Shape:
    """A ball in space.

    Parameters
    ----------
    center, radius
        The point (x, y, z), and a positive length.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.ball([0, 0, 0], 1).measure, 4)
    4.1888
    """
    return _ellipsoid(center, np.full(3, checks.positive(radius, "radius")), name)


def ellipse(center: ArrayLike, radii: ArrayLike, name: str = "ellipse") -> Shape:
    """An ellipse in the plane.

    Parameters
    ----------
    center, radii
        The point (x, y), and the semi-axes along x and y.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.ellipse([0, 0], [2, 1]).measure, 4)
    6.2832
    """
    return _ellipsoid(center, _vector(radii, "radii", 2), name)


def ellipsoid(center: ArrayLike, radii: ArrayLike, name: str = "ellipsoid") -> Shape:
    """An ellipsoid in space.

    Parameters
    ----------
    center, radii
        The point (x, y, z), and the semi-axes along x, y and z.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.ellipsoid([0, 0, 0], [3, 1, 1]).measure, 4)
    12.5664
    """
    return _ellipsoid(center, _vector(radii, "radii", 3), name)


def box(lower: ArrayLike, upper: ArrayLike, name: str = "box") -> Shape:
    """A rectangle or a box, with sides along the axes.

    Parameters
    ----------
    lower, upper
        Two opposite corners, both in the plane or both in space.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.box([0, 0], [3, 2]).measure, 4)
    6.0
    """
    low = _vector(lower, "lower", 2, 3)
    high = _vector(upper, "upper", len(low))
    if (high <= low).any():
        raise InputError(f"The box is empty: upper {high} must exceed lower {low} on every axis.")
    return shape_of(Box(name, low, high))


def cylinder(start: ArrayLike, end: ArrayLike, radius: float, name: str = "cylinder") -> Shape:
    """A cylinder with flat ends.

    Parameters
    ----------
    start, end
        The points (x, y, z) at which its axis ends.
    radius
        A positive length.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.cylinder([0, 0, 0], [0, 3, 4], 1).measure, 4)
    15.708
    """
    first, last = _vector(start, "start", 3), _vector(end, "end", 3)
    if (first == last).all():
        raise InputError("The cylinder is empty: its start and end are the same point.")
    return shape_of(Cylinder(name, first, last, checks.positive(radius, "radius")))


def polygon(points: ArrayLike, name: str = "polygon") -> Shape:
    """A polygon in the plane. Spurs and pinches are mended, with a `RepairWarning`.

    Parameters
    ----------
    points
        Its corners, with axes (corner, coordinate), in either direction.
    name
        Of its boundary and its region.

    Returns
    -------
    Shape

    Examples
    --------
    >>> import fem_resacc as fr
    >>> round(fr.polygon([[0, 0], [3, 0], [0, 2]]).measure, 4)
    3.0
    """
    vertices, repairs = mended_outline(checks.finite_array(points, "points"))
    return shape_of(Polygon(name, np.array(vertices), tuple(repairs)))
