"""What a file format is to `read`: its suffixes, its options, its parser and its builder."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

from ..domains.domain import Domain
from ..util import checks
from ..util.errors import InputError
from ..util.limits import PathLike


@dataclass(frozen=True)
class ReadOptions:
    """The options of `read`, with its defaults."""

    facets: PathLike | Literal[False] | None = None
    labels: str | None = None
    interiors: bool = False
    repair: bool = True
    membrane: bool = False
    spacing: float | Sequence[float] | None = None
    background: int | str | None = None
    nodes: PathLike | Literal[False] | None = None
    radii: bool = False
    frame: int | None = None
    channel: int | None = None
    smallest: int | None = None

    def __post_init__(self) -> None:
        for name in "frame", "channel", "smallest":
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.whole(value, name))
        if self.spacing is not None:
            checks.finite_array(self.spacing, "spacing")

    def check(self, allowed: Collection[str], what: str) -> None:
        """Refuse any other option that asks for something."""
        for option in fields(self):
            value = getattr(self, option.name)
            if option.default is None:
                # False declines a companion file, which any format can do.
                asks = value is not None and value is not False
            else:
                asks = bool(value) != option.default
            if asks and option.name not in allowed:
                raise InputError(
                    f"The option {option.name}= does not apply to {what}; leave it out."
                )


@dataclass(frozen=True)
class Family:
    """What the formats that hold the same kind of thing share."""

    build: Callable[[Any, ReadOptions], Domain]
    """From what a parser yields to the domain. A `RawMesh` arrives `checked`."""
    options: tuple[str, ...] = ()
    """The fields of `ReadOptions` that apply after parsing."""
    passed: tuple[str, ...] = ()
    """Those that its parsers take, after the path."""


@dataclass(frozen=True)
class Format:
    """One row of the table of formats."""

    name: str
    """As messages call it: "an SWC file"."""
    suffixes: tuple[str, ...]
    """In lower case, the usual one first. A double one, ".nii.gz", wins over ".gz"."""
    parse: Callable[..., Any]
    """Whatever this trips over is reported as damage to the file."""
    family: Family
    recognises: Callable[[Path], bool] | None = None
    """Where formats share a suffix: whether a file is this one. They are asked in the table's
    order, and the one without this test takes what the others decline."""
