"""Reading label images, beside an earlier release. Times are the processor's."""

import os
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any
from unittest.mock import patch

import fem_resacc as fr

from .images import stack
from .measure import DATA, OUR_LIBRARIES, Run, row, timed, worker

FILES = DATA / "nuclei_labels.tif", DATA.parent / "faults" / "thin_sheet.npz"
MEMBRANES = DATA / "cryo_membranes.tif"
AIM = 4
"""Today's speed over the release's."""
REACTIVITY = {"outer": 0.01}
"""Weak on the scale of a voxel, as an absorbing wall around a thin sheet takes long to solve."""


def _read(source: Path | int, solve: bool) -> Run:
    """A file, or a cell in a stack of that width; and a note of its sizes and a mean time."""
    warnings.simplefilter("ignore", UserWarning)
    if isinstance(source, Path):
        run = timed(fr.read, (source,), time.process_time)
    else:
        run = timed(fr.from_image, (stack(source), (3, 1, 1)), time.process_time)
    note = f"volume {run.result.measure:.6g}"
    if solve:
        passage = fr.Search(run.result, ["outer"], reactivity=REACTIVITY).solve(fr.Uniform(), 1e-2)
        note += f", T = {passage.mfpt:.5g} by {passage.unknowns:,} unknowns"
    return run._replace(result=note)


def _in_one_process(package: Path | None, *jobs: tuple[Any, ...]) -> list[Run]:
    with worker(OUR_LIBRARIES, package) as pool:
        return [pool.submit(*job).result() for job in jobs]


def run(release: Path | None) -> None:
    print(f"Label images, read and meshed. Aim: {AIM} × the release's speed")
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
        row("a tiny image, with compiling", _in_one_process(None, (_read, 32, False))[0])
    _in_one_process(None, (_read, 32, False))  # Fills the usual cache.
    for source in (*FILES, 512):
        if isinstance(source, Path) and not source.exists():
            print(f"  {source} is missing, and skipped.")
        else:
            _compare(source, release)
    if not MEMBRANES.exists():
        print(f"  {MEMBRANES} is missing, and skipped.")
        return
    (whole,) = _in_one_process(None, (timed, _read, (MEMBRANES, True), time.process_time))
    row(MEMBRANES.name, whole.result)
    row("  and solved to 1e-2 (aim: 8 GB)", whole, note=whole.result.result)


def _compare(source: Path | int, release: Path | None) -> None:
    first, again = _in_one_process(None, (_read, source, False), (_read, source, True))
    name = source.name if isinstance(source, Path) else f"a cell in a stack {source} voxels wide"
    row(name, first)
    row("  again, with Numba loaded", again, note=again.result)
    if release:
        (old,) = _in_one_process(release, (_read, source, True))
        row("  the release", old, note=old.result)
        ratios = old.seconds / first.seconds, old.seconds / again.seconds
        print("  → {:.2g} × the release's speed, and {:.2g} × again".format(*ratios))
