"""Reading and checking a whole case, before anything is solved."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...adaptive.options import ASSEMBLERS
from ...io.text.decoding import decode, wide_encoding
from ...search import Search
from ...util import checks
from ...util.errors import InputError
from ...util.limits import blaming, check_file, read_bytes
from ...version import __version__
from .accumulating import accumulation_arguments, build_up_arguments
from .geometry import build_domain
from .outputs import Outputs, Scope, build_outputs
from .searching import build_search, build_starts
from .section import Section
from .states import start_state
from .syntax import parse_toml

CASE_VERSION = 1
"""Every later release must still read every earlier version."""
_MOST_BYTES = 16 * 2**20
_TABLES = ("domain", "search", "start", "solver", "accumulation", "build_up", "output")
_SOLVER_NUMBERS = ("tol", "order", "mesh_size", "max_unknowns", "max_memory")


@dataclass(frozen=True)
class Case:
    text: str
    title: str
    files: list[Path]
    search: Search
    start: Any
    solver: dict[str, Any]
    """The keywords for `Search.solve`."""
    accumulation: dict[str, Any] | None
    """The keywords for `accumulate`."""
    build_up: dict[str, Any] | None
    """The keywords for `build_up`."""
    outputs: Outputs


def load(path: Path) -> Case:
    file = check_file(path)
    with blaming(file):
        text = _text(file)
        top = Section(parse_toml(text))
        _check_version(top)
        options = _solver_arguments(top.table("solver", {}))
        domain, files = build_domain(top.table("domain"), file.parent)
        search = build_search(top.table("search", {}), domain)
        starts = build_starts(top.tables("start"), domain)
        state = start_state(top.tables("start"), search)
        if state is not None:
            options["state"] = state
        given = search.targets, len(starts)
        accumulation, build_up = None, None
        _check_targets(top, search)
        if "accumulation" in top:
            accumulation = accumulation_arguments(top.table("accumulation"), *given)
        if "build_up" in top:
            build_up = build_up_arguments(top.table("build_up"), *given, accumulation or {})
        scope = Scope(search, starts, accumulation or {}, build_up or {})
        outputs = build_outputs(top.table("output", {}), scope)
        start = starts[0] if len(starts) == 1 else starts
        title = top.get("title", "", str)
    return Case(text, title, files, search, start, options, accumulation, build_up, outputs)


def _check_targets(top: Section, search: Search) -> None:
    """Targets that were forgotten must not pass for a closed system."""
    output = top.table("output", {})
    is_meant = "targets" in top.table("search", {}) or "presence" in output or "fields" in output
    if not (search.targets or is_meant):
        raise InputError("search.targets is missing; add it. A closed system has targets = [].")


def _solver_arguments(section: Section) -> dict[str, Any]:
    section.allow(*_SOLVER_NUMBERS, "assembler", "symmetry")
    options = {key: section.numbers(key) for key in _SOLVER_NUMBERS if key in section}
    if "assembler" in section:
        options["assembler"] = section.choice("assembler", ASSEMBLERS)
    return options | {"symmetry": section.get("symmetry", True, bool)}


def _text(file: Path) -> str:
    data = read_bytes(file, _MOST_BYTES + 1)
    if len(data) > _MOST_BYTES:
        raise InputError("It is too large for a case file, whose limit is 16 MiB.")
    if not wide_encoding(data) and data.decode(errors="ignore").encode() != data:
        message = f"{file} was read as Windows-1252. If its letters look wrong, save it as UTF-8."
        warnings.warn(message, stacklevel=1)
    return decode(data)


def _check_version(top: Section) -> None:
    """The version is judged before the keys, which a later one may have added to."""
    if "version" in top and checks.whole(top.numbers("version"), "version", 1) > CASE_VERSION:
        raise InputError(
            f"It is a case of version {top.get('version')}, and fem_resacc {__version__} reads up "
            f"to version {CASE_VERSION}. Upgrade fem_resacc to run it."
        )
    top.allow("version", "title", *_TABLES)
    if "version" not in top:
        raise InputError(f"version is missing; begin the file with: version = {CASE_VERSION}")
