"""One table of a case file, with its keys and the types of its values checked."""

import re
from collections.abc import Collection, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from ...util import checks
from ...util.errors import InputError
from .syntax import DECIMAL_COMMA

_REQUIRED: Any = object()
_KINDS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}


class Section:
    """Keys are matched in any letter case."""

    def __init__(self, table: Any, path: str = "") -> None:
        self.path = path
        if not isinstance(table, dict):
            raise InputError(f"{path} must be a table, not {table!r:.60}.")
        self._values: dict[str, Any] = {}
        for key, value in table.items():
            if (name := key.strip().lower()) in self._values:
                raise InputError(f"{self.name(name)} is given twice, in different letter case.")
            self._values[name] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def name(self, key: str) -> str:
        return f"{self.path}.{key}" if self.path else key

    def allow(self, *known: str) -> "Section":
        for key in self._values:
            if key not in known:
                with self.blame():
                    raise checks.unknown_name("key", key, known)
        return self

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Name this table in the library's complaints about its values."""
        try:
            yield
        except InputError as error:
            if self.path and not str(error).startswith((self.path, "[")):
                raise InputError(f"[{self.path}] {error}") from None
            raise

    def get(self, key: str, default: Any = _REQUIRED, kind: type = object) -> Any:
        if key not in self._values:
            if default is _REQUIRED:
                raise InputError(f"{self.name(key)} is missing; add it.")
            return default
        if not isinstance(value := self._values[key], kind):
            raise InputError(f"{self.name(key)} must be {_KINDS[kind]}, not {value!r:.60}.")
        return value

    def numbers(self, key: str, default: Any = _REQUIRED) -> Any:
        """A number, or lists of them."""
        return numbers(self.get(key), self.name(key)) if key in self else self.get(key, default)

    def listed(self, key: str, default: Any = _REQUIRED) -> list[Any]:
        """A list, which may be written as its only member."""
        value = self.get(key, default)
        return value if isinstance(value, list) else [value]

    def choice(self, key: str, known: Collection[str]) -> str:
        with self.blame():
            return choice(self.get(key), key, known)

    def table(self, key: str, default: Any = _REQUIRED) -> "Section":
        return Section(self.get(key, default), self.name(key))

    def tables(self, key: str) -> list["Section"]:
        found = self.listed(key, [])
        return [
            Section(table, self.name(key) + f" {number}" * (len(found) > 1))
            for number, table in enumerate(found, 1)
        ]


def numbers(value: Any, name: str) -> Any:
    if isinstance(value, list):
        return [numbers(each, name) for each in value]
    if isinstance(value, str):
        comma = re.search(r"\d,\d", value)
        cure = DECIMAL_COMMA if comma else "Write it without quotes; formulas are not evaluated."
        raise InputError(f"{name} must be a number, not the text {value!r:.60}. {cure}")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{name} must be a number, not {value!r:.60}.")
    if isinstance(value, int) and abs(value) >= 2**63:
        raise InputError(f"{name} is too large for a whole number; write it as 1e20 is written.")
    return value


def choice(value: Any, kind: str, known: Collection[str]) -> str:
    """One of the format's own words, in any letter case."""
    if (word := str(value).strip().lower()) not in known:
        raise checks.unknown_name(kind, value, known)
    return word


def resolved(name: Any, known: Collection[Hashable]) -> Hashable:
    """The user's name for something. Keys are always text, so 7 and "7" stand for each other."""
    if isinstance(name, bool) or not isinstance(name, str | int):
        raise InputError(f"A name must be text in quotes or a whole number, not {name!r:.60}.")
    twin = int(name) if re.fullmatch(r"-?\d{1,18}", str(name)) and name == str(name) else str(name)
    return twin if name not in known and twin in known else name
