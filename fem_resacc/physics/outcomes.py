"""The ways in which one leg of a search can end."""

from collections.abc import Hashable
from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    CAPTURE = "a target captures the searcher"
    ESCAPE = "it leaves for good"
    RESTART = "it is sent back to its start"


class Outcome(NamedTuple):
    name: Hashable
    kind: Kind
