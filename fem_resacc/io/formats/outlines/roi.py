"""ImageJ's regions of interest, alone or as a zipped set, through roifile."""

from collections import Counter
from pathlib import Path, PurePosixPath
from typing import Any
from zipfile import ZipFile, ZipInfo, is_zipfile

import numpy as np

from ....util import checks
from ....util.arrays import Array
from ....util.errors import InputError, warn
from ....util.limits import check_count, read_bytes
from ...extras import optional
from .tracing import MOST_OUTLINES, Tracing

_AREAS = ("POLYGON", "RECT", "OVAL", "FREEHAND", "TRACED")
_MOST_BYTES = 2**26
# Straight pieces for each curved one: a quarter circle then loses 0.16% of its area.
_PIECES = 16
# The steps of a Java path, by how many points follow each: move, line, two curves, close.
_STEP_POINTS = {0: 1, 1: 1, 2: 2, 3: 3, 4: 0}


def is_roi_set(file: Path) -> bool:
    if not is_zipfile(file):
        return False
    with ZipFile(file) as archive:
        return bool(_members(archive))


def read_roi(file: Path, frame: int | None, channel: int | None) -> list[Tracing]:
    return _tracings([(file.stem, read_bytes(file, _MOST_BYTES))], frame, channel)


def read_roi_set(file: Path, frame: int | None, channel: int | None) -> list[Tracing]:
    with ZipFile(file) as archive:
        members = _members(archive)
        check_count(len(members), "ROIs", MOST_OUTLINES)
        check_count(sum(each.file_size for each in members), "bytes unpacked", _MOST_BYTES)
        files = [(PurePosixPath(m.filename).stem, archive.read(m)) for m in members]
    return _tracings(files, frame, channel)


def _members(archive: ZipFile) -> list[ZipInfo]:
    """macOS adds a hidden twin of each file."""
    paths = {each: PurePosixPath(each.filename.lower()) for each in archive.infolist()}
    return [m for m, path in paths.items() if path.suffix == ".roi" and path.name[:2] != "._"]


def _tracings(
    files: list[tuple[str, bytes]], frame: int | None, channel: int | None
) -> list[Tracing]:
    roifile = optional("roifile", "ImageJ ROIs")
    areas, others, seen = {}, [], Counter[str]()
    for stem, data in files:
        roi = roifile.ImagejRoi.frombytes(data)
        if not (_shows(roi.t_position or roi.position, frame) and _shows(roi.c_position, channel)):
            continue
        name = roi.name or stem
        seen[name] += 1
        if roi.roitype.name in _AREAS and roi.subtype.name not in ("TEXT", "IMAGE"):
            areas[name if seen[name] == 1 else f"{name} ({seen[name]})"] = roi
        else:
            others.append(name)
    if not seen:
        raise InputError("None of its ROIs lies in that frame= and channel=, which count from 0.")
    if not areas:
        raise InputError(
            f"It holds only lines, points or text: {checks.listing(others)}. Trace the cell with "
            "one of ImageJ's area tools."
        )
    if others:
        warn(f"These ROIs enclose no area, and are left out: {checks.listing(others)}.")
    planes = {(roi.z_position, roi.t_position, roi.position) for roi in areas.values()}
    if len(planes - {(0, 0, 0)}) > 1:
        warn("The ROIs of several planes are all laid in one. If those are times, give frame=.")
    return [Tracing(name, _loops(roi), _is_oval(roi)) for name, roi in areas.items()]


def _shows(position: int, chosen: int | None) -> bool:
    """ImageJ counts from 1, and shows an ROI at the position 0 everywhere."""
    return chosen is None or position in (0, chosen + 1)


def _is_oval(roi: Any) -> bool:
    return bool(roi.roitype.name == "OVAL" and roi.multi_coordinates is None)


def _loops(roi: Any) -> list[Array]:
    if roi.multi_coordinates is not None:
        loops = _path_loops(roi.multi_coordinates.astype(float))
    elif roi.roitype.name in ("RECT", "OVAL"):
        loops = [_rectangle(roi)]
    else:
        loops = [roi.coordinates().astype(float)]
    loops = [checks.finite_array(loop, "An ROI's coordinates") for loop in loops]
    if not loops:
        raise InputError("One of its ROIs is empty.")
    return [_spline(loops[0])] if roi.options & type(roi.options).SPLINE_FIT else loops


def _rectangle(roi: Any) -> Array:
    low = np.array([roi.left, roi.top])
    size = np.array([roi.right, roi.bottom]) - low
    if roi.widthd and roi.heightd:
        low, size = np.array([roi.xd, roi.yd]), np.array([roi.widthd, roi.heightd])
    corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    if not roi.rounded_rect_arc_size or _is_oval(roi):
        return low + size / 2 * (1 + corners)
    radii = np.minimum(roi.rounded_rect_arc_size, size) / 2
    angles = np.pi / 2 * (np.arange(4)[:, None] + np.linspace(0, 1, _PIECES + 1))
    arcs = radii * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return (low + size / 2 + corners[:, None] * (size / 2 - radii) + arcs).reshape(-1, 2)


def _path_loops(path: Array) -> list[Array]:
    """The loops of a composite ROI. roifile declines the curves that ovals leave in one."""
    loops: list[list[Array]] = []
    at = 0
    while at < len(path):
        step = int(path[at])
        end = at + 1 + 2 * _STEP_POINTS[step]
        points, at = path[at + 1 : end].reshape(-1, 2), end
        if step == 0:
            loops.append([])
        loops[-1].extend(_bezier(np.vstack([loops[-1][-1], points])) if step in (2, 3) else points)
    return [np.array(loop) for loop in loops if len(loop) > 2]


def _bezier(controls: Array) -> Array:
    """Points along the curve, after its first."""
    from scipy.interpolate import BPoly

    return BPoly(controls[:, None], [0, 1])(np.linspace(0, 1, _PIECES + 1)[1:])


def _spline(knots: Array) -> Array:
    """A fitted ROI stores only its knots. ImageJ spaces them by the roots of their distances."""
    from scipy.interpolate import CubicSpline

    knots = knots[(knots != np.roll(knots, 1, axis=0)).any(1)]
    closed = np.vstack([knots, knots[:1]])
    times = np.r_[0, np.cumsum(np.linalg.norm(np.diff(closed, axis=0), axis=1) ** 0.5)]
    samples = np.linspace(times[:-1], times[1:], _PIECES, endpoint=False, axis=1)
    return CubicSpline(times, closed, bc_type="periodic")(samples.ravel())
