"""The values that a function's code can reach by name."""

import dis
import importlib
import importlib.util
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .origins import is_installed, is_installed_file, is_ours

ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
GLOBAL_LOADS = ("LOAD_GLOBAL", "LOAD_NAME")
_ENVIRONMENT_READERS = {"environ", "environb", "getenv", "getenvb", "expandvars"}
_MODULE_FINDERS = {"import_module", "modules", "__import__"}
_ARGUMENT_PARSERS = {"parse_args", "parse_known_args", "parse_intermixed_args"}


def instructions(code: CodeType) -> Iterator[dis.Instruction]:
    """Those of nested functions and comprehensions too."""
    yield from (step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from instructions(constant)


def closure(function: FunctionType) -> dict[str, Any]:
    found = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # The cell is still empty.
            found[name] = cell.cell_contents
    return found


def is_users_module(value: Any) -> bool:
    if not issubclass(type(value), ModuleType):
        return False
    # A library's compiled submodules and namespace packages have no file of their own.
    name, folders = value.__name__, vars(value).get("__path__", ())
    installed = is_installed(name) or is_installed(name.partition(".")[0])
    return not installed and not any(map(is_installed_file, folders))


def reached(function: FunctionType) -> dict[str, Any]:
    """By dotted name. `config.radius` reaches that value alone; `helper(config)` the module."""
    steps, cells = list(instructions(function.__code__)), closure(function)
    names = {step.argval for step in steps if step.opname in GLOBAL_LOADS}
    found = {name: value for name, value in cells.items() if not is_users_module(value)}
    for at, step in enumerate(steps):
        name = step.argval
        if step.opname in GLOBAL_LOADS and name in function.__globals__:
            found.update([_followed(name, function.__globals__[name], steps, at)])
        elif step.opname == "LOAD_DEREF" and name in cells:
            found.update([_followed(name, cells[name], steps, at)])
        elif step.opname == "IMPORT_NAME":
            level, members = steps[at - 2].argval, steps[at - 1].argval
            found |= _imported("." * level + name, members, function.__globals__.get("__package__"))
        elif step.opname == "LOAD_CONST" and isinstance(name, str) and names & {"globals", "eval"}:
            found |= {word: function.__globals__.get(word) for word in re.findall(r"\w+", name)}
    return found | _imported_by_name(steps)


def _imported_by_name(steps: list[dis.Instruction]) -> dict[str, Any]:
    """As by `import_module("config")`."""
    modules: dict[str, Any] = {}
    for finder, text in pairwise(step for step in steps if step.opname != "PUSH_NULL"):
        by_name = _name(finder) in _MODULE_FINDERS and text.opname == "LOAD_CONST"
        if by_name and text.argval != "__main__":
            modules |= _imported(str(text.argval), None, None)
    return modules


def _followed(name: str, value: Any, steps: list[dis.Instruction], at: int) -> tuple[str, Any]:
    while is_users_module(value) and steps[at := at + 1].opname in ATTRIBUTE_LOADS:
        attribute = steps[at].argval
        if attribute not in vars(value):
            break
        name, value = f"{name}.{attribute}", vars(value)[attribute]
    return name, value


def _imported(name: str, members: tuple[str, ...] | None, package: str | None) -> dict[str, Any]:
    """What an import inside the function brings from the user's own modules."""
    try:
        name = importlib.util.resolve_name(name, package)
        if not _is_users_package(name.partition(".")[0]):
            return {}
        module = importlib.__import__(name, fromlist=members or ["__name__"])
    except Exception:
        return {}  # The function meets the same error, and its points report it.
    if not members:
        return {f"import {name}": module}
    return {f"import {name}.{member}": getattr(module, member, None) for member in members}


def _is_users_package(name: str) -> bool:
    if is_ours(name) or name in sys.stdlib_module_names:
        return False
    if name in sys.modules:
        return is_users_module(sys.modules[name])
    if (spec := importlib.util.find_spec(name)) is None:
        return False
    file = spec.origin or next(iter(spec.submodule_search_locations or ()))
    # Importing the running script would run it again.
    running = getattr(sys.modules.get("__main__"), "__file__", None) or ""
    return not is_installed_file(file) and file != os.path.abspath(running)


def reads_environment(code: CodeType) -> bool:
    return any(_name(step) in _ENVIRONMENT_READERS for step in instructions(code))


def arguments_read(code: CodeType) -> list[list[str]]:
    """The parts of the command line that the code reads: one for `sys.argv[2]`, or else all."""
    steps, found = list(instructions(code)), []
    for at, step in enumerate(steps):
        if _name(step) == "argv" and step.opname not in GLOBAL_LOADS:
            index = _constant_index(steps[at + 1 : at + 3])
            found.append(sys.argv[1:] if index is None else sys.argv[index:][:1])
        # A parser that is handed no list reads the command line.
        elif _name(step) in _ARGUMENT_PARSERS and "CALL" in steps[at + 1].opname:
            found.append(sys.argv[1:])
    return found


def _name(step: dis.Instruction) -> str | None:
    return step.argval if step.opcode in dis.hasname else None


def _constant_index(steps: list[dis.Instruction]) -> int | None:
    match steps:
        case [load, use] if load.opname in ("LOAD_CONST", "LOAD_SMALL_INT"):
            subscript = use.opname == "BINARY_SUBSCR" or use.argrepr == "[]"
            return load.argval if subscript and isinstance(load.argval, int) else None
    return None
