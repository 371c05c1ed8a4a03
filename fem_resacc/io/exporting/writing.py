"""Choosing the writer for a file."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ...fields import Field
from ...util.atomic import atomic_path
from ...util.errors import InputError
from .csv_table import csv_text
from .json_document import document, json_text
from .quantities import Result
from .vtu import vtu_text

_WRITERS: dict[str, tuple[Any, Callable[[list[Any]], str]]] = {
    ".vtu": (Field, vtu_text),
    ".csv": (Result, csv_text),
    ".json": (Result, lambda results: json_text(document(results))),
}
_RULE = "Fields go to .vtu, and results of solve and accumulate to .csv or .json."


def export(path: str | os.PathLike[str], things: Field | Result | Iterable[Field | Result]) -> Path:
    """Write fields or results, with their errors. The file appears whole or not at all.

    Parameters
    ----------
    path
        Its suffix gives the format: ``.vtu`` for fields, ``.csv`` or ``.json`` for results.
        Missing folders are made.
    things
        A `Field`, `FirstPassage` or `Accumulation`, or a list of them. Fields must be of one
        domain; those on a coarser grid are interpolated to the finest, and their errors widened.

    Returns
    -------
    Path
        The file written.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path comes first, as in export('a.csv', result); not {path!r:.60}.")
    file = Path(os.path.expanduser(path))
    if file.suffix.lower() not in _WRITERS:
        raise InputError(f"The suffix of {file} names no format to export. {_RULE}")
    kind, writer = _WRITERS[file.suffix.lower()]
    listed = list(things) if isinstance(things, Iterable) else [things]
    if not listed:
        raise InputError("There is nothing to export: the list is empty.")
    for thing in listed:
        if not isinstance(thing, kind):
            raise InputError(f"A {type(thing).__name__} cannot go to {file.suffix}. {_RULE}")
    write_text(file, writer(listed))
    return file


def write_text(file: Path, text: str) -> None:
    """Replace `file` by `text` in UTF-8."""
    write_bytes(file, text.encode("utf-8", "backslashreplace"))


def write_bytes(file: Path, data: bytes) -> None:
    """Replace `file` by `data`."""
    try:
        with atomic_path(file) as scratch:
            scratch.write_bytes(data)
    except OSError as error:
        raise InputError(
            f"{file} cannot be written: {error.strerror}. Choose another path."
        ) from None
