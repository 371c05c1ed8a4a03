"""Finished points on disk: `study.json`, and one NumPy archive per point. Nothing is pickled."""

import json
import os
import platform
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..util.atomic import atomic_path
from ..util.errors import InputError
from ..version import __version__
from .fingerprint import fingerprint
from .outcome import Outcome, Variable
from .study import Study

_FORMAT, _VERSION = "fem_resacc sweep", 1


class Store:
    """A folder that is new or belongs to this study; any other is refused and left untouched."""

    def __init__(self, folder: str | os.PathLike[str], study: Study, check_function: bool) -> None:
        if not isinstance(folder, str | os.PathLike):
            raise InputError(f"store must be the path of a folder, not {folder!r}.")
        # The function may change the working directory.
        self._folder, self._study = Path(folder).expanduser().absolute(), study
        grid = study.grid
        self._header: dict[str, Any] = {
            "format": _FORMAT,
            "version": _VERSION,
            "written_by": __version__,
            "python": ".".join(platform.python_version_tuple()[:2]),
            "grid": [
                {"name": name, "labels": grid.labels[name], "values": fingerprint(values)}
                for name, values in grid.values.items()
            ],
            "functions": [fingerprint(study.function)],
        }
        try:
            stored = self._read_header()
            if stored and self._matches(stored, check_function):
                self._header = stored
            else:
                self._write_header()
        except OSError as error:
            raise self._refusal(f"cannot be used: {error}") from error

    def load(self) -> dict[int, Outcome]:
        found = {}
        for point in range(len(self._study.grid)):
            try:
                with self._path(point).open("rb") as file, np.load(file) as archive:
                    header = json.loads(archive["header"].item())
                    variables = {
                        name: Variable(archive[f"arr_{i}"], axes)
                        for i, (name, axes) in enumerate(header["variables"].items())
                    }
                found[point] = Outcome(variables, list(map(tuple, header["warnings"])))
            except (OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile):
                continue  # Missing or damaged: it is computed again.
        return found

    def save(self, point: int, outcome: Outcome) -> None:
        axes = {name: each.axes for name, each in outcome.variables.items()}
        header = json.dumps({"variables": axes, "warnings": outcome.warnings})
        with atomic_path(self._path(point)) as path:
            np.savez(path, *(each.values for each in outcome.variables.values()), header=header)

    def follow_function(self) -> None:
        """Accept the state that the function reached by running, with its caches and counters."""
        if (reached := fingerprint(self._study.function)) not in self._header["functions"]:
            self._header["functions"].append(reached)
            self._write_header()

    def _path(self, point: int) -> Path:
        return self._folder / "points" / f"{point}.npz"

    def _write_header(self) -> None:
        with atomic_path(self._folder / "study.json") as path:
            path.write_text(json.dumps(self._header, indent=1) + "\n")

    def _read_header(self) -> dict[str, Any] | None:
        path = self._folder / "study.json"
        if self._folder.is_file():
            raise self._refusal("is a file, but a store is a folder")
        if not path.exists():
            if any(self._folder.glob("[!.]*")):
                raise self._refusal("holds other files, and no study.json")
            return None
        try:
            stored = json.loads(path.read_bytes())
            newer = stored["format"] == _FORMAT and stored["version"] > _VERSION
            sound = stored["format"] == _FORMAT and stored.keys() >= self._header.keys()
        except (ValueError, KeyError, TypeError):
            newer = sound = False
        if newer:
            raise self._refusal(f"has format version {stored['version']}", "Upgrade fem_resacc")
        if not sound:
            raise self._refusal("has a study.json that is damaged, or is not a sweep's")
        return dict(stored)

    def _matches(self, stored: dict[str, Any], check_function: bool) -> bool:
        """Whether the function is the stored one. Raises where a difference is not allowed."""
        ours = self._header
        if stored["grid"] != ours["grid"]:
            changed = [repr(axis["name"]) for axis in ours["grid"] if axis not in stored["grid"]]
            what = f"values of {', '.join(changed)}" if changed else "parameters, or their order"
            raise self._refusal(f"belongs to another study: the grid differs in the {what}")
        same = ours["functions"][0] in stored["functions"]
        if check_function and not same:
            moved = stored["python"] != ours["python"]
            raise self._refusal(
                "belongs to another study: the function, or a value that it uses, has changed"
                + (f" (as has Python, from {stored['python']})" if moved else ""),
                "If the stored points are still right, pass check_function=False",
            )
        return same

    def _refusal(self, reason: str, cure: str = "") -> InputError:
        cure = f"{cure}; or choose" if cure else "Choose"
        return InputError(f"The store {self._folder} {reason}. {cure} another folder.")
