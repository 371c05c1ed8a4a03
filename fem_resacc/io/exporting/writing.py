"""Choosing the writer for a file."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

from ...domains.domain import Domain
from ...fields import Field
from ...util.atomic import atomic_path
from ...util.errors import InputError
from .field_grid import field_grid, times_of
from .mesh_files import WRITERS, write_mesh
from .records import Result, csv_text, document, json_text
from .time_series import write_series

_Things: TypeAlias = Field | Result | Iterable[Field | Result]

_TABLES = {".csv": csv_text, ".json": json_text}
_RULE = (
    "Fields, or one domain, go to .vtu, .vtk, .xdmf or .msh; fields in time to .pvd or .xdmf; and "
    "results of solve, fastest, accumulate, build_up and simulate to .csv or .json."
)


def export(path: str | os.PathLike[str], things: Domain | _Things, *more: _Things) -> Path:
    """Write a domain, or fields or results with their errors. The file appears whole or not at all.

    Parameters
    ----------
    path
        Its suffix gives the format: ``.vtu``, ``.vtk``, ``.xdmf`` or ``.msh`` for a domain or
        fields, ``.csv`` or ``.json`` for results. Fields at several times become an animation in
        ``.pvd``, which has its frames beside it, and in ``.xdmf``. Missing folders are made.
    things, more
        A domain, which `read` gives back with its names. Or any number of `Field`, `FirstPassage`,
        `Fastest`, `Accumulation`, `BuildUp` or `Simulation`, singly or in lists. Fields must be of
        one domain; those of separate solves are interpolated to the finest grid, and their errors
        widened.

    Returns
    -------
    Path
        The file written.

    Examples
    --------
    >>> import fem_resacc as fr, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fr.read(fr.export(f"{folder}/gap.vtu", fr.shell(1, 3, dim=1))).boundaries
    ('inner', 'outer')
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path comes first, as in export('a.csv', result); not {path!r:.60}.")
    file = Path(os.path.expanduser(path))
    suffix = file.suffix.lower()
    if suffix not in (*_TABLES, *WRITERS, ".pvd"):
        raise InputError(
            f"The suffix of {file} names no format to export. {_RULE} Other mesh formats lose "
            "names; to_meshio().write(path) writes them all the same."
        )
    listed = _unpacked(_unpacked([things, *more]))
    if not listed:
        raise InputError("There is nothing to export: the list is empty.")
    if suffix in _TABLES:
        _check_kinds(listed, Result, file)
        write_file(file, _TABLES[suffix](document(listed)))
        return file
    with _writing(file):
        if len(listed) == 1 and isinstance(listed[0], Domain) and suffix in WRITERS:
            write_mesh(file, listed[0].to_meshio())
            return file
        _check_kinds(listed, Field, file)
        if suffix == ".pvd" or (suffix in (".xdmf", ".xmf") and len(times_of(listed)) > 1):
            write_series(file, listed)
        else:
            write_mesh(file, field_grid(listed))
    return file


def _unpacked(things: list[Any]) -> list[Any]:
    """Each list among them gives way to its members."""
    return [
        each for thing in things for each in (thing if isinstance(thing, Iterable) else [thing])
    ]


def _check_kinds(things: list[Any], kind: Any, file: Path) -> None:
    for thing in things:
        if not isinstance(thing, kind):
            what = "domain" if isinstance(thing, Domain) else type(thing).__name__
            raise InputError(f"A {what} cannot go to {file.suffix} here. {_RULE}")


def write_file(file: Path, content: str | bytes) -> None:
    """Replace `file` by `content`; text goes in UTF-8."""
    data = content.encode("utf-8", "backslashreplace") if isinstance(content, str) else content
    with _writing(file), atomic_path(file) as scratch:
        scratch.write_bytes(data)


@contextmanager
def _writing(file: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{file} cannot be written: {error.strerror or error}. Choose another path."
        ) from None
