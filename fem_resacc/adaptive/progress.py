"""A status line for long solves, shown only on a terminal."""

import sys
import time
from typing import Any

_PATIENCE = 2.0
"""Seconds."""
_SLOW = 100_000
"""So many unknowns take longer than that."""


class Progress:
    """Says nothing for the first seconds, and clears its line at the end."""

    def __init__(self, task: str) -> None:
        self._task, self._began = task, time.monotonic()
        self._line: Any = None
        self.ratio: float | None = None
        """The latest error over the tolerance."""

    def __enter__(self) -> "Progress":
        return self

    def show(self, order: int, unknowns: int) -> None:
        """Announce the solve that is beginning."""
        status = f"order {order}, {unknowns:,} unknowns"
        if self.ratio:
            status += f", error {self.ratio:.3g} × tol"
        waited = unknowns > _SLOW or time.monotonic() - self._began > _PATIENCE
        if not (waited and sys.stderr and sys.stderr.isatty()):
            return
        if self._line is None:
            from tqdm import tqdm

            self._line = tqdm(bar_format="{desc} [{elapsed}]", leave=False)
        self._line.set_description_str(f"Solving for {self._task}: {status}")

    def __exit__(self, *_: object) -> None:
        if self._line is not None:
            self._line.close()
