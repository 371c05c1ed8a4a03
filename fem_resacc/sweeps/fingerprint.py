"""A digest of what a function computes, the same in every process.

It covers the user's code and every value that the code can reach by name. Installed libraries
count by name alone; file names, line numbers, comments and caches do not count.
"""

import dis
import hashlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from ..adaptive.source import Solution
from ..passage import FirstPassage
from ..renewal.accumulation import Accumulation
from ..util.portable import Portable

_PLAIN = (type(None), bool, int, float, complex, str)


def fingerprint(value: Any) -> str:
    return _Digests().of(value).hex()


class _Digests:
    def __init__(self) -> None:
        # Holding each object keeps its id from being used again.
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def of(self, value: Any) -> bytes:
        if type(value) in _PLAIN:
            return hashlib.sha256(ascii(value).encode()).digest()
        if type(value) is bytes:
            return hashlib.sha256(b"\0" + value).digest()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"cycle"
            digest = hashlib.sha256(b"\1")
            for part in self._parts(value):
                digest.update(self.of(part))
            self._seen[id(value)] = value, digest.digest()
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return [type(value).__name__, *value]
        # The order of a set, and of a dict made from one, changes from process to process.
        if isinstance(value, set | frozenset):
            return ["set", *sorted(map(self.of, value))]
        if type(value) in (dict, MappingProxyType):
            return ["dict", *sorted(value.items(), key=lambda item: self.of(item[0]))]
        if type(value) is np.ndarray or isinstance(value, np.generic):
            data = value.tolist() if value.dtype.hasobject else value.tobytes()
            return ["array", value.dtype.str, value.shape, data]
        return _code_parts(value) or _result_parts(value) or _object_parts(value)


def _code_parts(value: Any) -> list[Any] | None:
    match value:
        case CodeType():
            names = value.co_names, value.co_varnames, value.co_freevars
            return ["code", value.co_code, value.co_exceptiontable, value.co_consts, names]
        case FunctionType():
            return _function_parts(value)
        case MethodType():
            return ["method", value.__func__, value.__self__]
        case ModuleType():
            return ["module", value.__name__]
        case type() if _installed(value.__module__):
            return ["class", value.__module__, value.__qualname__]
        case type():
            members = {
                name: member
                for name, member in vars(value).items()
                if not name.startswith(("__", "_abc_")) or isinstance(member, FunctionType)
            }
            return ["class", value.__name__, value.__bases__, members]
        case property():
            return ["property", value.fget]
        case cached_property():
            return ["property", value.func]
        case staticmethod() | classmethod():
            return ["method", value.__func__]
        case Portable():
            return ["function", value.function]
    return None


def _function_parts(function: FunctionType) -> list[Any]:
    code, home = function.__code__, function.__globals__.get("__name__", "")
    if (installed := _installed(home)) and "<locals>" not in code.co_qualname:
        return ["function", home, code.co_qualname]
    reached = {}
    for name, cell in zip(code.co_freevars, function.__closure__ or ()):
        with suppress(ValueError):  # The cell is still empty.
            reached[name] = cell.cell_contents
    defaults = function.__defaults__, function.__kwdefaults__
    if installed:
        return ["function", home, code.co_qualname, defaults, reached]
    steps = list(_instructions(code))
    for step in steps:
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
            reached[step.argval] = function.__globals__[step.argval]
    attributes = {step.argval for step in steps if step.opname in ("LOAD_ATTR", "LOAD_METHOD")}
    # Of the user's own modules, only what the code names: `settings.radius`.
    modules = [each for each in reached.values() if isinstance(each, ModuleType)]
    for module in modules:
        for name in () if _installed(module.__name__) else attributes & vars(module).keys():
            reached[f"{module.__name__}.{name}"] = member = vars(module)[name]
            if isinstance(member, ModuleType) and member not in modules:
                modules.append(member)
    return ["function", code, defaults, reached]


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _result_parts(value: Any) -> list[Any] | None:
    """A result counts as the problem that it solves, however far it has been refined."""
    match value:
        case Accumulation():
            return ["stock", value._passage, value._degradation, value._delay, value._searchers]
        case FirstPassage():
            return ["passage", value.targets, value._single_start, value._source]
        case Solution():
            asked = value.options.tol, value.options.order, value.options.mesh_size
            return ["solution", value.domain, value.physics, value.starts, asked]
    return None


def _object_parts(value: Any) -> list[Any]:
    """What pickling would keep."""
    kind = type(value)
    # Each SciPy distribution holds NumPy's global generator, which is seeded anew in each process.
    if value is np.random.mtrand._rand:
        return [kind]
    try:
        recipe = value.__reduce_ex__(4)
    except Exception:
        return [kind]  # Locks, open files and the like hold no parameters.
    if isinstance(recipe, str):
        return [kind, recipe, getattr(value, "__wrapped__", None)]
    _, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
    if isinstance(state, dict):
        state = {
            name: each
            for name, each in state.items()
            if not isinstance(getattr(kind, str(name), None), cached_property)
        } or None
    return [kind, arguments, state, list(items or ()), dict(pairs or ())]


@cache
def _installed(name: str | None) -> bool:
    """Whether a module is this package, the standard library, or in site-packages."""
    top = (name or "").partition(".")[0]
    if top == __name__.partition(".")[0] or top in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(name or ""), "__file__", None)
    if not file or top == "__main__":
        return False
    homes = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return any(Path(file).is_relative_to(home) for home in homes)
