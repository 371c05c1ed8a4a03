"""Finished points on disk: `study.json`, and one NumPy archive per point. Nothing is pickled."""

import json
import os
import platform
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from ..util.atomic import atomic_path
from ..util.errors import InputError
from ..version import __version__
from .identity.origins import build
from .identity.record import Comparison, compare_records, function_record, grid_record
from .outcome import PointResult, Variable
from .study import Study

_FORMAT, _VERSION = "fem_resacc sweep", 2
_DAMAGED = "has a study.json that is damaged, or is not a sweep's"


class Store:
    """A folder that is new or holds a study. Nothing in it changes before `adopt`."""

    def __init__(self, folder: str | os.PathLike[str], study: Study) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"store must be the path of a folder, not {folder!r}.")
        # The function may change the working directory.
        self._folder, self._study = Path(folder).expanduser().absolute(), study
        self._header: dict[str, Any] = {
            "format": _FORMAT,
            "version": _VERSION,
            "written_by": __version__,
            "build": build(),
            "python": ".".join(platform.python_version_tuple()[:2]),
            "grid": grid_record(study.grid),
            "functions": [function_record(study.function, study.grid)],
        }
        self.comparison, self.python_change = Comparison("same"), ""
        self.vouched: set[int] = set()
        """The points that the user chose to keep, though another function may have made them."""
        try:
            self._stored = stored = self._read_header()
            if stored:
                self.comparison = compare_records(stored, self._header, study.function, study.grid)
                self.vouched = set(stored.get("vouched", ()))
                if stored["python"] != self._header["python"]:
                    self.python_change = f" (as has Python, from {stored['python']})"
        except OSError as error:
            raise self.refusal(f"cannot be used: {error}") from error
        except (KeyError, TypeError, ValueError) as error:
            if isinstance(error, InputError):
                raise
            raise self.refusal(_DAMAGED) from error

    @property
    def holds_solved_result(self) -> bool:
        """Whether the study reads a result that goes on refining, and so may not repeat itself."""
        prints = self._header["functions"][:1]
        prints += [each for axis in self._header["grid"] for each in axis["values"]]
        return any("Options tol" in each["inputs"] for each in prints)

    def load(self) -> dict[int, PointResult]:
        found = {}
        for point in range(len(self._study.grid)):
            try:
                with self._path(point).open("rb") as file, np.load(file) as archive:
                    header = json.loads(archive["header"].item())
                    variables = {
                        name: Variable(archive[f"arr_{i}"], axes)
                        for i, (name, axes) in enumerate(header["variables"].items())
                    }
                found[point] = PointResult(
                    variables,
                    list(map(tuple, header["warnings"])),
                    build=header.get("build", ""),
                    seconds=header.get("seconds", 0.0),
                )
            except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
                continue  # Missing or damaged: it is computed again.
        return found

    def adopt(self, done: Collection[int], vouch: bool) -> None:
        """Record this study as the store's. Only the header changes, and in one step."""
        stored, complete = self._stored, len(done) == len(self._study.grid)
        self._header["vouched"] = sorted(done if vouch else self.vouched.intersection(done))
        proven = self.comparison == Comparison("same")
        if proven and stored.get("build") == build():
            self._header["functions"] = list(stored["functions"])
        # A finished store of format 1 is left for the release that made it to read too.
        untouched = proven and complete and stored.get("version") == 1 and not vouch
        # A recheck in this process may have moved the function's counters.
        if self._note_function():
            untouched = False
        try:
            if not untouched and self._header != stored:
                self._write_header()
        except OSError as error:
            if not complete:  # A finished study may be read from an archive.
                raise self.refusal(f"cannot be used: {error}") from error

    def save(self, point: int, outcome: PointResult) -> None:
        axes = {name: each.axes for name, each in outcome.variables.items()}
        notes = {"warnings": outcome.warnings, "build": outcome.build, "seconds": outcome.seconds}
        header = json.dumps({"variables": axes, **notes})
        with atomic_path(self._path(point)) as path:
            np.savez(path, *(each.values for each in outcome.variables.values()), header=header)

    def follow_function(self) -> None:
        """Accept the state that the function reached by running, with its caches and counters."""
        if self._note_function():
            self._write_header()

    def refusal(self, reason: str, cure: str = "") -> InputError:
        cure = f"{cure}; or choose" if cure else "Choose"
        return InputError(f"The store {self._folder} {reason}. {cure} another folder.")

    def _note_function(self) -> bool:
        """Add the function's present state to the header; whether that is new."""
        reached = function_record(self._study.function, self._study.grid)
        if new := reached not in self._header["functions"]:
            self._header["functions"].append(reached)
        return new

    def _path(self, point: int) -> Path:
        return self._folder / "points" / f"{point}.npz"

    def _write_header(self) -> None:
        with atomic_path(self._folder / "study.json") as path:
            path.write_text(json.dumps(self._header, indent=1) + "\n")

    def _read_header(self) -> dict[str, Any]:
        path = self._folder / "study.json"
        if self._folder.is_file():
            raise self.refusal("is a file, but a store is a folder")
        if not path.exists():
            if any(self._folder.glob("[!.]*")):
                raise self.refusal("holds other files, and no study.json")
            return {}
        stored = json.loads(path.read_bytes())
        if stored["format"] != _FORMAT:
            raise self.refusal(_DAMAGED)
        if stored["version"] > _VERSION:
            raise self.refusal(f"has format version {stored['version']}", "Upgrade fem_resacc")
        return dict(stored)
