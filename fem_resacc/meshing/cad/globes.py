"""Spheres and ellipsoids that need no CAD kernel: whole, or with round windows."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from ...util.arrays import Array
from ..csg.blueprint import Patch
from ..csg.bodies import Convex, Ellipsoid
from ..csg.nesting import surfaces_meet
from ..csg.proximity import within
from .model import GlobeWindow


def windows_on(
    body: Ellipsoid, patches: Sequence[Patch], face: int, margin: float
) -> list[GlobeWindow] | None:
    """The caps that patches cut, numbered down from `face`; None unless round and apart."""
    windows: list[GlobeWindow] = []
    for cutter in dict.fromkeys(part for patch in patches for part in patch.shape.bodies):
        assert isinstance(cutter, Convex)
        if body.is_round and isinstance(cutter, Ellipsoid) and cutter.is_round:
            offset, own, other = cutter.center - body.center, body.radii[0], cutter.radii[0]
            distance = float(np.linalg.norm(offset))
            depth = min(own + other - distance, distance - abs(own - other))
            if abs(depth) < margin / 10:
                return None
            if depth > 0:
                half_sine = np.sqrt((other**2 - (own - distance) ** 2) / (4 * own * distance))
                angle, direction = 2 * np.arcsin(half_sine), offset / distance
                if angle > np.pi / 2:
                    angle, direction = np.pi - angle, -direction
                windows.append(GlobeWindow(face - len(windows) - 1, direction, angle))
        elif _boxes_overlap(body, cutter) and surfaces_meet(body, cutter, margin):
            return None
    return windows if len(windows) < 2 or (clearances(windows) > margin / own).all() else None


def _boxes_overlap(first: Convex, second: Convex) -> bool:
    return bool(((first.box[0] <= second.box[1]) & (second.box[0] <= first.box[1])).all())


def gaps(windows: Sequence[GlobeWindow]) -> Array:
    """The angle from each window's rim to the nearest other one."""
    directions = np.array([window.direction for window in windows])
    angles = np.array([window.angle for window in windows])
    # A rim that neither of two windows finds is farther off than that of their nearest neighbours.
    reach = 3 * KDTree(directions).query(directions, [2])[0][:, 0].clip(max=2)
    first, second = within(directions, reach, directions)
    first, second = first[first != second], second[first != second]
    chords = np.linalg.norm(directions[first] - directions[second], axis=1)
    between = 2 * np.arcsin((chords / 2).clip(max=1)) - angles[first] - angles[second]
    least = np.full(len(windows), np.inf)
    np.minimum.at(least, np.r_[first, second], np.r_[between, between])
    return least


def clearances(windows: Sequence[GlobeWindow]) -> Array:
    """The `gaps`, or a window's own angle if that is less."""
    return np.minimum(gaps(windows), [window.angle for window in windows])


def rim(window: GlobeWindow, turns: Array) -> Array:
    """Points on the unit sphere, at these shares of the way around a window."""
    across = np.linalg.svd(window.direction[None])[2][1:]
    circle = np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)]) @ across
    return np.cos(window.angle) * window.direction + np.sin(window.angle) * circle


def beside_windows(windows: Sequence[GlobeWindow]) -> Array:
    """A point of the unit sphere that is in no window."""
    if not windows:
        return np.array([0.0, 0.0, 1.0])
    wider = windows[0]._replace(angle=windows[0].angle + clearances(windows)[0] / 2)
    return rim(wider, np.zeros(1))[0]
