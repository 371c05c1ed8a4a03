"""The size limits on input, and opening a file within them."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from .errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 2**30
MOST_ITEMS = 20_000_000
MOST_TRIANGLES = 1_000_000
# Real meshes shrink to no less than a thirtieth of their numbers; zeros shrink to a thousandth.
_FREE_BYTES, _MOST_EXPANSION = 2**25, 100


def check_file(path: PathLike) -> Path:
    """`path`, if it is a regular file of a size that can be read."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {path!r:.80}.")
    file = Path(os.path.expanduser(path))
    try:
        if file.is_dir():
            raise InputError(f"{file} is a folder; name a file in it.")
        if not file.exists():
            raise InputError(f"{file} does not exist (the working folder is {Path.cwd()}).")
        if not file.is_file():
            raise InputError(f"{file} is not a regular file.")
        size = file.stat().st_size
    except OSError as error:
        raise InputError(f"{file} cannot be opened: {error.strerror}.") from None
    if size == 0:
        raise InputError(f"{file} is empty.")
    if size > MOST_BYTES:
        raise InputError(f"{file} is too large: {size / 2**30:.3g} GiB, and the limit is 1 GiB.")
    return file


def read_bytes(path: PathLike, count: int = -1) -> bytes:
    """The first `count` bytes of a file, or all of them."""
    file = check_file(path)
    try:
        with file.open("rb") as stream:
            return stream.read(count)
    except OSError as error:
        raise InputError(f"{file} cannot be opened: {error.strerror}.") from None


def check_count(count: float, what: str, most: int = MOST_ITEMS) -> int:
    """A count that a file declares, checked before anything is allocated for it."""
    if count > most:
        raise InputError(f"The file is too large: {count:,.0f} {what}, and the limit is {most:,}.")
    if not count >= 0 or count != int(count):
        raise InputError(f"The file is damaged: it declares {count} {what}.")
    return int(count)


class ExpansionLimit:
    """How much memory the contents of some files may take, given their size on disk."""

    def __init__(self, file: Path) -> None:
        self._sizes: dict[Path, int] = {}
        self._spent = 0.0
        self.add(file)

    def add(self, file: Path) -> None:
        """Count a further file, but each only once."""
        self._sizes[file.resolve()] = file.stat().st_size

    def spend(self, size: float) -> None:
        """Call this before allocating `size` bytes."""
        self._spent += size
        if self._spent <= _FREE_BYTES:
            return
        stored = sum(self._sizes.values())
        most = min(_FREE_BYTES + _MOST_EXPANSION * stored, 4 * MOST_BYTES)
        if self._spent > most:
            raise InputError(
                f"The file is too large: its {stored:,} bytes expand to {self._spent:,.0f} or "
                f"more, and the limit is {most:,}. If it is sound, save it without compression."
            )


def companion(path: Path, name: str) -> Path:
    """A file that `path` refers to. It may not lead out of the folder that holds `path`."""
    file = path.parent / name.replace("\\", "/")
    if not Path(os.path.abspath(file)).is_relative_to(os.path.abspath(path.parent)):
        raise InputError(
            f"It refers to {name!r}, outside its own folder. Put that file beside it and "
            "refer to it by name alone."
        )
    # A link may lead only to where the file itself really lies.
    homes = path.parent.resolve(), path.resolve().parent
    if not any(file.resolve().is_relative_to(home) for home in homes):
        raise InputError(f"It refers to {name!r}, a link out of its own folder. Copy the file in.")
    return check_file(file)


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file in any `InputError`, unless one within has named a file already."""
    try:
        yield
    except InputError as error:
        if not hasattr(error, "filename"):
            error.args = (str(error) if str(error).startswith(str(path)) else f"{path}: {error}",)
            error.filename = path  # type: ignore[attr-defined]
        raise
