"""The [domain] table."""

import inspect
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...domains import primitives
from ...domains.cayley import cayley_tree
from ...domains.domain import Domain
from ...domains.graphs import side_branch
from ...domains.shapes import Shape
from ...domains.shell import shell
from ...domains.wedge import wedge
from ...io.reading import read
from ...util.errors import InputError
from .section import Section, resolved

# The keys of a shape are the parameters of its function.
_SHAPES: dict[str, Callable[..., Any]] = {
    name: getattr(primitives, name)
    for name in ("disk", "ball", "ellipse", "ellipsoid", "box", "cylinder", "polygon")
}
_WHOLE: dict[str, Callable[..., Any]] = {
    "shell": shell,
    "wedge": wedge,
    "side_branch": side_branch,
    "cayley_tree": cayley_tree,
}
_OPERATIONS = {"union": operator.or_, "intersect": operator.and_, "subtract": operator.sub}
_EDITS = ("restrict", "patches")
_OF_FILE = ("file", "facets", "labels", "interiors", "nodes", "radii")


def build_domain(section: Section, folder: Path) -> tuple[Domain, list[Path]]:
    """The domain, and the files that the table names for it."""
    if "file" in section:
        domain, files = _from_file(section.allow(*_OF_FILE, *_EDITS), folder)
    else:
        domain, files = _shape(section, _SHAPES | _WHOLE, (*_EDITS,), ("file",)), []
    if "restrict" in section:
        with section.blame():
            regions = [resolved(name, domain.regions) for name in section.listed("restrict")]
            domain = domain.restrict(*map(str, regions))
    for patch in section.tables("patches"):
        shape: Shape = _shape(patch, _SHAPES)
        with patch.blame():
            domain = domain.with_patch(patch.get("name", kind=str), shape)
    return domain, files


def _shape(
    section: Section,
    kinds: dict[str, Callable[..., Any]],
    also: tuple[str, ...] = (),
    instead: tuple[str, ...] = (),
) -> Any:
    if "shape" not in section:
        every = {key for make in kinds.values() for key in inspect.signature(make).parameters}
        section.allow("shape", *instead, *also, *_OPERATIONS, *sorted(every))
        raise InputError(f"[{section.path}] needs a {' or a '.join(('shape', *instead))}.")
    kind = section.choice("shape", kinds)
    parameters = inspect.signature(kinds[kind]).parameters
    section.allow("shape", *parameters, *(_OPERATIONS if kind in _SHAPES else ()), *also)
    values = {
        key: section.get(key, kind=str) if key == "name" else section.numbers(key)
        for key, parameter in parameters.items()
        if key in section or parameter.default is parameter.empty
    }
    with section.blame():
        shape = kinds[kind](**values)
    for key, operation in _OPERATIONS.items():
        for other in section.tables(key):
            with other.blame():
                shape = operation(shape, _shape(other, _SHAPES))
    return shape


def _from_file(section: Section, folder: Path) -> tuple[Domain, list[Path]]:
    def located(name: Any, key: str) -> Path:
        if not isinstance(name, str) or not name.isprintable():
            raise InputError(
                f"{section.name(key)} must be a path with forward slashes, not {name!r:.80}."
            )
        return folder / name.replace("\\", "/")

    files = [located(name, "file") for name in section.listed("file")]
    options = {key: section.get(key, False, bool) for key in ("interiors", "radii")}
    options["labels"] = section.get("labels", None, str)
    for key in "facets", "nodes":
        if key in section:
            options[key] = section.get(key) is not False and located(section.get(key), key)
    domain = read(files[0] if len(files) == 1 else files, **options)
    return domain, files + [each for each in options.values() if isinstance(each, Path)]
