"""What a function or a value computes, in digests that tell which kind of thing has changed."""

import os
import sys
from collections.abc import Iterable
from functools import cache
from types import CodeType, FunctionType, MappingProxyType
from typing import Any, Literal, TypeAlias, TypedDict

from . import meaning, reach
from .digest import Digests
from .origins import is_installed, is_ours, public_name

Verdict: TypeAlias = Literal["same", "reordered", "upgraded", "changed"]
"""From best to worst. The middle two leave open whether the results are the same."""
_CachedFunction = type(cache(abs))


class Fingerprint(TypedDict):
    user: str
    """The user's code and values, with a blank for each of our objects. No release changes it."""
    whole: str
    """With our objects. It may change from build to build."""
    ordered: str
    """With the order of every dict."""
    inputs: dict[str, list[str]]
    """The radii, coefficients and so on within our objects, by name."""


def fingerprint(value: Any, names: Iterable[str] = ()) -> Fingerprint:
    """`names` are further texts that the code may look up in the environment."""
    walk = _Walk()
    user = whole = ordered = walk.digest(value, names)
    if walk.ours:
        walk = _Walk(with_ours=True)
        whole = ordered = walk.digest(value, names)
    if walk.has_order:
        ordered = _Walk(with_ours=True, with_order=True).digest(value, names)
    inputs: dict[str, set[str]] = {}
    for each in walk.ours:
        for name, leaves in meaning.inputs(each):
            inputs.setdefault(name, set()).add(_Walk().digest(leaves)[:12])
    listed = {name: sorted(digests) for name, digests in sorted(inputs.items())}
    return Fingerprint(user=user, whole=whole, ordered=ordered, inputs=listed)


def compare(stored: Fingerprint, now: Fingerprint, same_build: bool) -> Verdict:
    if stored["user"] != now["user"]:
        return "changed"
    if stored["whole"] == now["whole"]:
        return "same" if stored["ordered"] == now["ordered"] else "reordered"
    shared = stored["inputs"].keys() & now["inputs"].keys()
    lost = any(set(stored["inputs"][name]) - set(now["inputs"][name]) for name in shared)
    return "changed" if same_build or lost else "upgraded"


class _Walk(Digests):
    def __init__(self, with_ours: bool = False, with_order: bool = False) -> None:
        super().__init__()
        self._with_ours, self._with_order = with_ours, with_order
        self.ours: list[Any] = []
        self.has_order = False
        self._texts: set[str] = set()
        self._reads_environment = False

    def digest(self, value: Any, names: Iterable[str] = ()) -> str:
        digest = self.of(value)
        if self._reads_environment:
            digest = self.of([digest, _variables_named(self._texts.union(names))])
        return digest.hex()[:32]

    def of(self, value: Any) -> bytes:
        if type(value) is str:
            self._texts.add(value)
        return super().of(value)

    def _parts(self, value: Any) -> list[Any]:
        if value is os.environ or value is os.getenv:
            self._reads_environment = True
            return ["environment"]
        if value is sys.argv:
            return ["arguments", *value[1:]]
        if type(value) in (dict, MappingProxyType) and len(value) > 1:
            self.has_order = True
            if self._with_order:
                return ["dict", *value.items()]
        if isinstance(value, dict) and type(value) is not dict:
            # Pickling hands over the items of a defaultdict or the like as a plain dict.
            return [*super()._parts(value), dict(value)]
        if meaning.is_our_object(value):
            return self._our_parts(value)
        if isinstance(value, type | FunctionType) and _is_our_code(value):
            return ["ours", public_name(value) or value.__qualname__]
        if reach.is_users_module(value):
            return ["module", _attributes(value)]
        if isinstance(value, CodeType):
            names = ascii((value.co_names, value.co_varnames, value.co_freevars)).encode()
            return ["code", value.co_code, value.co_exceptiontable, value.co_consts, names]
        if isinstance(value, _CachedFunction):
            return ["cached", value.__wrapped__, _attributes(value)]
        return super()._parts(value)

    def _our_parts(self, value: Any) -> list[Any]:
        self.ours.append(value)
        if not self._with_ours:
            return ["ours"]
        stated = meaning.meaning_of(value)
        # An option that is unset is as good as absent.
        parts = {name: part for name, part in stated.parts.items() if part is not None}
        return [stated.kind, *_by_name(parts)]

    def _function_parts(self, function: FunctionType) -> list[Any]:
        code, home = function.__code__, function.__globals__.get("__name__", "")
        defaults = function.__defaults__, function.__kwdefaults__
        if is_installed(home):
            name = code.co_qualname if is_ours(home) else f"{home}.{code.co_qualname}"
            if "<locals>" not in name:
                return ["function", name]
            cells = _by_name(reach.closure(function))
            return ["function", name, defaults, cells, _attributes(function)]
        self._reads_environment |= reach.reads_environment(code)
        values = _by_name(reach.reached(function)), _attributes(function)
        return ["function", code, defaults, values, reach.arguments_read(code)]


def _is_our_code(value: type | FunctionType) -> bool:
    """A closure is more than its name, and so is a user's wrapper that borrows a name of ours."""
    if isinstance(value, type):
        return is_ours(value.__module__)
    ours = is_ours(value.__globals__.get("__name__")) and not value.__closure__
    return ours or public_name(value) is not None


def _attributes(value: Any) -> list[tuple[bytes, Any]]:
    return _by_name({name: each for name, each in vars(value).items() if not name.startswith("__")})


def _by_name(values: dict[str, Any]) -> list[tuple[bytes, Any]]:
    """In no order of their own. As bytes, identifiers are not taken for environment variables."""
    return [(name.encode(), values[name]) for name in sorted(values)]


def _variables_named(texts: set[str]) -> list[tuple[str, str]]:
    """The environment variables that these texts name, in full or by a prefix such as "CELL_"."""
    texts = {text.upper() for text in texts} if os.name == "nt" else texts
    prefixes = tuple(text for text in texts if text.endswith("_") and text.strip("_"))
    # A shell keeps its last command in "_".
    names = (name for name in os.environ if name != "_")
    return sorted((n, os.environ[n]) for n in names if n in texts or n.startswith(prefixes))
