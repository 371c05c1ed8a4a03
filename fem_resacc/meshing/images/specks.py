"""Specks and pinholes: finding them, warning of them, and giving them to what surrounds them."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ...util import checks
from ...util.arrays import Array, components
from ...util.errors import InputError, RepairWarning, warn
from ..cells.raw import place
from ..surfaces.repairs import Repair, warn_of_repairs
from .faces import VoxelFaces
from .labels import Labels

# A piece is tiny if it has fewer voxels than a cube of this width.
_SPECK_WIDTH = 3
# Detached specks that make up more than this share of their label are what it labels.
_SPECK_SHARE = 0.01
# A tiny piece is a stray if its label has one this many times as large. Else all are small.
_STRAY_RATIO = 10


class _Pieces:
    """The sets of like voxels that faces connect, in the order of their first voxels.

    They are found from runs along the last axis, since `scipy.ndimage.label` would take a pass
    over the image for each label.
    """

    def __init__(self, labels: Labels, faces: VoxelFaces) -> None:
        padded = np.pad(labels.codes, 1)
        flat, strides = padded.ravel(), np.cumprod([1, *padded.shape[:0:-1]])[::-1]
        starts = np.r_[0, np.flatnonzero(flat[1:] != flat[:-1]) + 1]

        def run_at(positions: Array) -> Array:
            return np.searchsorted(starts, positions.clip(min=0), "right") - 1

        # Where two runs lie side by side, one of them begins beside the other.
        beside = run_at(starts + np.r_[strides[:-1], -strides[:-1]][:, None])
        steps, runs = np.nonzero(flat[starts][beside] == flat[starts])
        self._of_runs = components(len(starts), runs, beside[steps, runs])
        self._lengths, self._shape = np.diff(np.r_[starts, flat.size]), padded.shape
        first = starts[np.unique(self._of_runs, return_index=True)[1]]
        self.labels, self.codes = labels, flat[first]
        self.indices = np.column_stack(np.unravel_index(first, padded.shape)) + labels.lower - 1
        self.sizes = np.bincount(self._of_runs, self._lengths)
        # The background that reaches the image's edge is no hole, however little of it shows.
        self.sizes[self._of_runs[0]] = np.inf
        inner = (faces.sides >= 0).all(1)
        below = (faces.voxels[inner] - labels.lower + 1) @ strides
        self.contacts = self._of_runs[run_at(np.array([below, below + strides[faces.axes[inner]]]))]
        """The pieces on the two sides of each face, with axes (side, face)."""

    def relabelled(self, codes: Array) -> Labels:
        """The labels with these codes for the pieces, less any that is left without a voxel."""
        sizes = np.bincount(codes, self.sizes, len(self.labels.sizes))
        kept = sizes > 0
        runs = (np.cumsum(kept) - 1)[codes[self._of_runs]].astype(codes.dtype)
        image = np.repeat(runs, self._lengths).reshape(self._shape)[(slice(1, -1),) * self.dim]
        names = tuple(name for name, stays in zip(self.labels.names, kept[1:]) if stays)
        sizes[0] = np.prod(self.labels.shape) - sizes[1:].sum()
        return replace(self.labels, codes=image, names=names, sizes=sizes[kept])

    @property
    def dim(self) -> int:
        return len(self._shape)


def cleaned(
    labels: Labels, faces: VoxelFaces, spacing: Array, repair: bool, smallest: int | None
) -> tuple[Labels, tuple[Repair, ...]]:
    """The labels without pieces of under `smallest` voxels, and what that changed.

    With None only detached specks go, if `repair`, and other tiny pieces are warned of.
    """
    pieces = _Pieces(labels, faces)
    if smallest is not None:
        codes = _absorbed(pieces, smallest)
        gone = pieces.codes != codes
        kinds = {"specks dropped": pieces.codes > 0, "holes filled": pieces.codes == 0}
        repairs = [_repair(what, pieces, gone & own, codes, spacing) for what, own in kinds.items()]
    else:
        gone, repairs = _detached(pieces) & repair, []
        codes = pieces.codes * ~gone
        if gone.any():
            repairs = [_repair("detached specks dropped", pieces, gone, codes, spacing)]
            left = pieces.sizes[codes > 0].sum() * spacing.prod()
            warn_of_repairs(repairs, "image", **{_measure(spacing): left})
        _warn_of_strays(pieces, ~gone, spacing)
    if not gone.any():
        return labels, ()
    result = pieces.relabelled(codes)
    if lost := sorted(set(labels.names) - set(result.names)):
        warn(f"smallest={smallest} leaves nothing of {checks.listing(lost)}.", RepairWarning)
    return result, tuple(each for each in repairs if each.count)


def _absorbed(pieces: _Pieces, smallest: int) -> Array:
    """The codes once each small piece has taken that with which it shares the most faces.

    Only large pieces count, and those that have joined one, so nested ones go from the outside in.
    """
    codes, settled = pieces.codes.copy(), pieces.sizes >= smallest
    if not (settled & (codes > 0)).any():
        raise InputError(
            f"smallest={smallest} leaves nothing of the image: its largest piece has "
            f"{pieces.sizes[codes > 0].max():,.0f} voxels."
        )
    own, other = np.hstack([pieces.contacts, pieces.contacts[::-1]])
    while (front := ~settled[own] & settled[other]).any():
        joining, rows = np.unique(own[front], return_inverse=True)
        shared = csr_array((np.ones(len(rows)), (rows, codes[other[front]])))
        codes[joining], settled[joining] = np.ravel(shared.argmax(axis=1)), True
    return codes


def _detached(pieces: _Pieces) -> Array:
    """Which pieces are part of tiny bodies that lie in the background, and label nothing else."""
    codes, totals = pieces.codes, pieces.labels.sizes
    body = components(len(codes), *pieces.contacts[:, codes[pieces.contacts].all(0)])
    tiny = (np.bincount(body, pieces.sizes)[body] < _SPECK_WIDTH**pieces.dim) & (codes > 0)
    needed = np.bincount(codes[tiny], pieces.sizes[tiny], len(totals)) > _SPECK_SHARE * totals
    return tiny & ~np.isin(body, body[tiny & needed[codes]])


def _measure(spacing: Array) -> str:
    return "area" if len(spacing) == 2 else "volume"


def _repair(what: str, pieces: _Pieces, chosen: Array, codes: Array, spacing: Array) -> Repair:
    gained = pieces.sizes[chosen] @ ((codes[chosen] > 0) * 1 - (pieces.codes[chosen] > 0))
    change = {f"{_measure(spacing)}_change": float(gained * spacing.prod())}
    return Repair(what, int(chosen.sum()), (pieces.indices[chosen] * spacing)[:, ::-1], **change)


def _warn_of_strays(pieces: _Pieces, kept: Array, spacing: Array) -> None:
    codes, sizes = pieces.codes, pieces.sizes
    largest = np.zeros(len(pieces.labels.sizes))
    np.maximum.at(largest, codes, sizes)
    stray = kept & (sizes < _SPECK_WIDTH**pieces.dim) & (_STRAY_RATIO * sizes <= largest[codes])
    specks, holes = np.flatnonzero(stray & (codes > 0)), np.flatnonzero(stray & (codes == 0))
    places, kinds = (pieces.indices * spacing)[:, ::-1], []
    if len(specks):
        name, where = pieces.labels.names[codes[specks[0]] - 1], place(places[specks[0]])
        kinds.append(f"specks: {len(specks):,}, one of {name!r} near {where}")
    if len(holes):
        kinds.append(
            f"pinholes, part of 'outer': {len(holes):,}, one near {place(places[holes[0]])}"
        )
    if kinds:
        warn(
            f"The image has {'; and '.join(kinds)}. As part of a target, even one voxel can change "
            f"a result severalfold. Give smallest={sizes[stray].max() + 1:.0f} to merge them into "
            "what surrounds them, or smallest=1 to keep them."
        )
