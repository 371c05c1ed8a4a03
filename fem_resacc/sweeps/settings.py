"""What a worker takes over from the process that sends it a study.

A worker imports the user's modules anew, so it would miss an assignment such as
`config.radius = 2` or `config.cell.radius = 2`, and compute another study than the one asked for.
"""

import pickle
import sys
import zlib
from argparse import Namespace
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from functools import reduce
from numbers import Number
from pathlib import PurePath
from types import FunctionType, NoneType, SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from ..domains.domain import Domain
from ..renewal.delays import Delay
from ..search import Search
from ..starts import Node, OnEdge, OnSphere, Uniform
from .identity.reach import is_users_module

_Path: TypeAlias = tuple[str, ...]
Settings: TypeAlias = dict[_Path, bytes | int]
"""For a module's name and the attributes that lead on from it, a pickle or else a checksum."""

# Anything larger is data that the module loads by itself, and too costly to send.
_MOST_ENTRIES = 100_000
# A larger dict that cannot be sent whole is a table, and is not gone through key by key.
_MOST_KEYS = 1_000
_PLAIN = (Number, str, bytes, NoneType, range, PurePath, Enum, np.ufunc, type)
_OURS = (Domain, Search, Delay, Node, OnEdge, OnSphere, Uniform)


def module_settings() -> Settings:
    """The public values in the user's own modules, and in their classes and objects.

    What has a state that a copy must not share, such as a random generator, is left out.
    """
    settings: Settings = {}
    seen: set[int] = set()
    for name, module in list(sys.modules.items()):
        if is_users_module(module) and module.__name__ != "__main__":
            for path, value in _values(module, (name,), seen):
                if (summary := _summary(value)) is not None:
                    settings[path] = summary
    return settings


def apply_settings(settings: Settings) -> list[str]:
    """Returns the names whose values differ here and could not be taken over."""
    missed = []
    for path, summary in settings.items():
        if path[0] not in sys.modules:
            continue
        try:
            holder = reduce(lambda each, key: _members(each)[key], path[1:-1], sys.modules[path[0]])
            # An equal value stays, as other modules may share it.
            if _summary(_members(holder).get(path[-1], ...)) == summary:
                continue
            if isinstance(summary, int):
                missed.append(".".join(path))
            elif isinstance(holder, type):
                setattr(holder, path[-1], pickle.loads(summary))
            else:
                _members(holder)[path[-1]] = pickle.loads(summary)
        except Exception:
            missed.append(".".join(path))
    return missed


def _members(holder: Any) -> Any:
    return holder if type(holder) is dict else vars(holder)


def _values(holder: Any, path: _Path, seen: set[int]) -> Iterator[tuple[_Path, Any]]:
    for key, value in list(_members(holder).items()):
        if not isinstance(key, str) or key.startswith("_"):
            continue
        # A definition is the same in every process, but for its attributes.
        defined = isinstance(value, type | FunctionType) and value.__name__ == key
        if defined and value.__module__ != "__main__":
            within = _is_users(value)
        else:
            keyed = type(value) is dict and len(value) <= _MOST_KEYS
            within = (keyed or _is_record(value)) and not _is_data(value)
            yield (*path, key), value
        if within and id(value) not in seen:
            seen.add(id(value))
            yield from _values(value, (*path, key), seen)


def _summary(value: Any) -> bytes | int | None:
    import cloudpickle

    if _is_data(value):
        with suppress(Exception):
            return bytes(cloudpickle.dumps(value))
    elif type(value) is np.ndarray and not value.dtype.hasobject:
        return zlib.crc32(value.ravel().view(np.uint8).data)
    return None


def _is_users(definition: type | FunctionType) -> bool:
    return is_users_module(sys.modules.get(definition.__module__))


def _is_record(value: Any) -> bool:
    kind = type(value)
    return kind in (SimpleNamespace, Namespace) or (_is_users(kind) and kind.__dictoffset__ != 0)


def _is_data(value: Any) -> bool:
    pending, room = [value], _MOST_ENTRIES
    while pending and room > 0:
        each, room = pending.pop(), room - 1
        kind = type(each)
        if kind is np.ndarray or issubclass(kind, np.generic):
            room -= _MOST_ENTRIES if each.dtype.hasobject else each.size
        elif issubclass(kind, _PLAIN + _OURS):
            continue
        elif issubclass(kind, list | tuple | set | frozenset | dict):
            pending += each.items() if isinstance(each, dict) else each
        elif kind is FunctionType:
            # A module's own lambda or closure would be cut off from that module's globals.
            if "<" in each.__qualname__ and each.__module__ != "__main__":
                return False
        elif _is_record(each):
            pending += vars(each).values()
        else:
            return False
    return room > 0
