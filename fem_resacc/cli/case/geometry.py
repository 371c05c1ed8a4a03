"""The [domain] table."""

import inspect
import operator
import re
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from ...domains import primitives
from ...domains.cayley import cayley_tree
from ...domains.domain import Domain, Shape
from ...domains.exterior import outside
from ...domains.graphs import side_branch
from ...domains.network import Network
from ...domains.shell import shell
from ...domains.wedge import wedge
from ...io.format import ReadOptions
from ...io.reading import read
from ...starts import Node
from ...util.errors import InputError
from .section import Section, numbers, resolved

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
_EDITS = ("restrict", "piece", "patches", "regions", "sites", "surface", "outside", "keep")
_OF_FILE = ("file", *(option.name for option in fields(ReadOptions)))


def build_domain(section: Section, folder: Path) -> tuple[Domain, list[Path]]:
    """The domain, and the files that the table names for it."""
    if "file" in section:
        domain, files = _from_file(section.allow(*_OF_FILE, *_EDITS), folder)
    else:
        domain, files = _shape(section, _SHAPES | _WHOLE, _EDITS, ("file",)), []
    with section.blame():
        return _with_regions(_edited(domain, section), section.tables("regions")), files


def _edited(domain: Domain, section: Section) -> Domain:
    is_surface = section.get("surface", False) is not False
    is_outside = section.get("outside", False, bool)
    if is_surface and is_outside:
        raise InputError("The searcher moves in the surface or outside it: give only one of them.")
    if "keep" in section and not is_outside:
        raise InputError("keep belongs with outside = true. For a finite domain, use restrict.")
    if "restrict" in section:
        domain = domain.restrict(*_names(section, "restrict"))
    if "piece" in section:
        domain = _piece(domain, section)
    if "sites" in section:
        domain = _with_sites(domain, section)
    if is_surface:
        return _surface(domain, section)
    domain = _with_patches(domain, section.tables("patches"))
    return outside(domain, _names(section, "keep")) if is_outside else domain


def _piece(domain: Domain, section: Section) -> Domain:
    wanted = section.get("piece")
    if isinstance(wanted, list):
        return domain.piece_at(section.numbers("piece"))
    if isinstance(wanted, dict):
        node = section.table("piece").allow("node").get("node")
        return domain.piece_at(Node(resolved(node, domain.boundaries)))
    pieces = domain.pieces
    number = 0 if str(wanted).strip().lower() == "largest" else wanted
    if type(number) is not int or not 0 <= number < len(pieces):
        raise InputError(
            f'piece must be "largest", a number from 0 to {len(pieces) - 1} in the order of '
            f"falling size, or a point in brackets; not {wanted!r:.60}."
        )
    return pieces[number]


def _names(section: Section, key: str) -> list[str]:
    """Of regions or boundaries, which are text even where they are numbers."""
    return [str(resolved(name, ())) for name in section.listed(key, [])]


def _with_patches(domain: Domain, patches: list[Section]) -> Domain:
    for patch in patches:
        shape: Shape = _shape(patch, _SHAPES)
        with patch.blame():
            domain = domain.with_patch(patch.get("name", kind=str), shape)
    return domain


def _with_regions(domain: Domain, regions: list[Section]) -> Domain:
    for region in regions:
        shape: Shape = _shape(region, _SHAPES)
        with region.blame():
            domain = domain.with_region(region.get("name", kind=str), shape)
    return domain


def _with_sites(domain: Domain, section: Section) -> Domain:
    if not isinstance(domain, Network):
        raise InputError("sites are for networks. To name a place on a boundary, use patches.")
    points = {
        name: numbers(point, section.name(f"sites.{name}"))
        for name, point in section.get("sites", kind=dict).items()
    }
    for name in points:
        # A key is text, so the network would not see that "7" is its node 7.
        if resolved(name, domain.boundaries) in domain.boundaries:
            raise InputError(f"The node {name!r} exists already; give the site another name.")
    return domain.with_sites(points)


def _surface(domain: Domain, section: Section) -> Domain:
    """A patch that `surface` lists is a region of the membrane, and any other a hole in it."""
    if section.get("surface") == []:
        raise InputError("surface is empty; list boundaries, or write true for all of them.")
    names = [] if section.get("surface") is True else _names(section, "surface")
    patches = section.tables("patches")
    regions = [patch for patch in patches if patch.get("name", None) in names]
    holes = [patch for patch in patches if patch not in regions]
    return _with_patches(_with_patches(domain, regions).surface(*names), holes)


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
    switches = ("interiors", "repair", "membrane", "radii")
    options = {key: section.get(key, kind=bool) for key in switches if key in section}
    options |= {key: section.get(key) for key in ("frame", "channel", "smallest") if key in section}
    options["labels"] = section.get("labels", None, str)
    options["spacing"] = section.numbers("spacing", None)
    if "background" in section:
        label = str(resolved(section.get("background"), ()))
        options["background"] = int(label) if re.fullmatch(r"-?\d{1,18}", label) else label
    for key in "facets", "nodes":
        if key in section:
            options[key] = section.get(key) is not False and located(section.get(key), key)
    domain = read(files[0] if len(files) == 1 else files, **options)
    return domain, files + [each for each in options.values() if isinstance(each, Path)]
