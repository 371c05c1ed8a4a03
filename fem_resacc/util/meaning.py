"""How one of our objects says what it states, so that a sweep can tell whether it has changed."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple


class Meaning(NamedTuple):
    """What `__meaning__()` returns. Stores hold digests of it, so a name in it must not change.

    Caches and budgets are left out: a result means the problem that it solves, however far it has
    been refined. A plain record needs no such method, as it means its fields.
    """

    kind: str
    given: Mapping[str, Any]
    """What the user typed. A change in these is certain, in any release."""
    rest: Mapping[str, Any] = {}
    """The other parts, which a release may lay out or compute otherwise."""
    label: str = ""
    """What the given parts are stored under, if their kind and name say too little."""

    @property
    def parts(self) -> dict[str, Any]:
        return {**self.given, **self.rest}

    @staticmethod
    def of_record(record: Any, *given: str) -> "Meaning":
        """That of a dataclass, whose fields of these names the user typed."""
        parts = {each.name: getattr(record, each.name) for each in fields(record) if each.compare}
        kind = type(record).__name__.lstrip("_")
        return Meaning(kind, {name: parts.pop(name) for name in given}, parts)
