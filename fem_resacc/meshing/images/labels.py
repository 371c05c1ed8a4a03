"""Checking a label image, and numbering its regions."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError

MOST_VOXELS = 500_000_000
MOST_FACES = 2_000_000
SEGMENT_IT = (
    "Segment it first, so that each structure has one whole number: by a threshold such as "
    "`image > level`, or in Fiji, napari, ilastik or Cellpose. Save it without loss or smoothing."
)


@dataclass(frozen=True)
class Labels:
    """The box around the labelled part of an image."""

    codes: Array
    """0 for the background, and from 1 on the regions in the order of their values."""
    names: tuple[str, ...]
    """Of the codes from 1 on."""
    sizes: Array
    """The number of voxels with each code."""
    lower: Array
    """The index at which the box begins."""
    shape: tuple[int, ...]
    """Of the whole image."""


def check_size(shape: tuple[int, ...]) -> None:
    count = np.prod(shape, dtype=float)
    if count > MOST_VOXELS:
        raise InputError(
            f"The image is too large: {count:,.0f} voxels, and the limit is {MOST_VOXELS:,}. "
            "Crop it, or take every second voxel."
        )


def numbered(image: Array, names: Mapping[int, str], background: int | None) -> Labels:
    """The regions of `image`. Labels with the same name are one region."""
    check_size(image.shape)
    check_faces(image)
    # Runs are far fewer than voxels, so they are what gets sorted.
    flat = image.ravel()
    starts = np.r_[0, np.flatnonzero(flat[1:] != flat[:-1]) + 1]
    lengths = np.diff(np.r_[starts, flat.size])
    values, runs = np.unique(flat[starts], return_inverse=True)
    if not np.isfinite(values).all():
        raise InputError("The image holds NaN or infinity. Set those voxels to the background.")
    fractions = values[values != np.rint(values)] if values.dtype.kind == "f" else values[:0]
    if len(fractions):
        raise InputError(f"It is a grey image, with values such as {fractions[0]:g}. {SEGMENT_IT}")
    titles = [
        None if value == background else names.get(value, str(value))
        for value in map(int, values.tolist())
    ]
    code = {title: number for number, title in enumerate(dict.fromkeys([None, *titles]))}
    if len(code) == 1:
        raise InputError(
            f"The image is empty: every voxel has the background's value, {background}. Check "
            "the segmentation, or choose another background."
        )
    runs = np.array([code[title] for title in titles], np.min_scalar_type(len(code)))[runs]
    codes, sizes = np.repeat(runs, lengths).reshape(image.shape), np.bincount(runs, lengths)
    box = _box(codes)
    lower = np.array([span.start for span in box])
    return Labels(codes[box], tuple(filter(None, code)), sizes, lower, image.shape)


def check_faces(image: Array) -> None:
    views = (np.moveaxis(image, axis, 0) for axis in range(image.ndim))
    count = sum(np.count_nonzero(view[1:] != view[:-1]) for view in views)
    if count > MOST_FACES:
        raise InputError(
            f"The image is too large or too rough: {count:,} pairs of neighbouring voxels differ, "
            f"and the limit is {MOST_FACES:,}. Crop it, or take every second voxel. Is it a grey "
            f"image? {SEGMENT_IT}"
        )


def _box(codes: Array) -> tuple[slice, ...]:
    axes = set(range(codes.ndim))
    used = (np.flatnonzero(codes.any(tuple(axes - {axis}))) for axis in sorted(axes))
    return tuple(slice(indices[0], indices[-1] + 1) for indices in used)


def check_segmented(labels: Labels, sides: Array) -> None:
    """Refuse a grey image, by the labels on the two `sides` of its voxels' faces.

    Noise and blurred edges give many values whose voxels lie singly and next to each other. A
    smooth ramp gives very many thin bands, each between the values just below and above.
    """
    inner, count = sides[(sides >= 0).all(1)], len(labels.names)
    if not len(inner):
        return
    faces = np.bincount(inner.ravel(), minlength=count + 1)
    # The share of its voxels' faces that a label exposes: a block two voxels wide exposes half.
    exposure = faces / (2 * labels.codes.ndim * labels.sizes.clip(min=1))
    scattered = (exposure > 0.55) & (np.arange(count + 1) > 0)
    noisy = scattered.sum() > 8 and scattered[inner].all(1).mean() > 0.15
    steps = np.abs(inner[:, 0] - inner[:, 1])
    graded = count > 32 and np.median(exposure) > 0.1 and (steps <= 1 + count // 32).mean() > 0.9
    if noisy or graded:
        raise InputError(
            f"It is a grey image: it has {count + 1:,} values, which do not form solid regions. "
            + SEGMENT_IT
        )
