"""A digest of any object that is the same in every process. Stores hold these: change nothing."""

import hashlib
from abc import ABC, abstractmethod
from functools import cached_property
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from ...util.portable import Portable
from .origins import is_installed

_PLAIN = (type(None), bool, int, float, complex, str)


class Digests(ABC):
    """Breaks an object into parts, down to numbers and text. File names, line numbers, comments
    and cached properties are no parts, and installed libraries count by name alone."""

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

    @abstractmethod
    def _function_parts(self, function: FunctionType) -> list[Any]: ...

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
        return self._code_parts(value) or pickled_parts(value)

    def _code_parts(self, value: Any) -> list[Any] | None:
        match value:
            case CodeType():
                names = value.co_names, value.co_varnames, value.co_freevars
                return ["code", value.co_code, value.co_exceptiontable, value.co_consts, names]
            case FunctionType():
                return self._function_parts(value)
            case MethodType():
                return ["method", value.__func__, value.__self__]
            case ModuleType():
                return ["module", value.__name__]
            case type() if is_installed(value.__module__):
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


def pickled_parts(value: Any) -> list[Any]:
    """What pickling would keep: the class, then its arguments, state, items and pairs."""
    kind = type(value)
    # Each SciPy distribution holds NumPy's global generator, which is seeded anew in each process.
    if value is np.random.mtrand._rand:  # noqa: SLF001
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
