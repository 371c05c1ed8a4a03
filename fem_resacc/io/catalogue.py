"""The table of formats, and finding a file's row in it."""

import lzma
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..util.errors import InputError
from ..util.limits import blaming, read_bytes
from .families import cad, images, meshes, networks, surfaces
from .format import Format
from .recognising import SCRIPT, advice

FORMATS: tuple[Format[Any], ...] = (
    *meshes.FORMATS,
    *surfaces.FORMATS,
    *cad.FORMATS,
    *networks.FORMATS,
    *images.FORMATS,
)
SUFFIXES = tuple(dict.fromkeys(suffix for each in FORMATS for suffix in each.suffixes))
# What parsing a damaged file ends in, here or in the libraries behind the binary formats.
_DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError),
    *(OSError, EOFError, zlib.error, lzma.LZMAError),
)
_HEAD_BYTES = 4096


def format_of(file: Path) -> Format[Any]:
    """The format that the suffix names or, where several share it, the content."""
    if file.suffix.lower() in (".geo", ".geo_unrolled"):
        raise InputError(SCRIPT)
    suffix = max(filter(file.name.lower().endswith, SUFFIXES), key=len, default=None)
    if suffix is None:
        usual = dict.fromkeys(each.suffixes[0] for each in FORMATS)
        hint = advice(read_bytes(file, _HEAD_BYTES), ()) or f"Known: {', '.join(usual)}."
        raise InputError(
            f"The suffix {file.suffix.lower()!r} names no format that can be read. {hint}"
        )
    candidates = [each for each in FORMATS if suffix in each.suffixes]
    with parsing(file, (suffix,)):
        for each in sorted(candidates, key=lambda each: each.recognises is None):
            if each.recognises is None or each.recognises(file):
                return each
        hint = " For a mesh, read the .xdmf file that refers to it." if suffix == ".h5" else ""
        raise InputError(f"It is not {' or '.join(each.name for each in candidates)}.{hint}")


@contextmanager
def parsing(file: Path, suffixes: tuple[str, ...]) -> Iterator[None]:
    """Turn whatever a parser trips over into an `InputError` that names the file."""
    with blaming(file):
        try:
            with np.errstate(all="ignore"):
                yield
        except MemoryError:
            raise InputError("The file is too large for the memory that is free.") from None
        except _DAMAGE as error:
            if hint := advice(read_bytes(file, _HEAD_BYTES), suffixes):
                raise InputError(hint) from None
            if isinstance(error, InputError):
                raise
            raise InputError(
                f"It is damaged, truncated or not a {file.suffix} file "
                f"({type(error).__name__}: {error!s:.200})."
            ) from error
