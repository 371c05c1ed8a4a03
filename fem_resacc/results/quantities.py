"""The one list of quantities behind maps, exports and case files."""

from typing import Literal, NamedTuple

Owner = Literal["passage", "accumulation"]


class Quantity(NamedTuple):
    owner: Owner
    """The kind of result that has it."""
    per_target: bool = True
    mapped: bool = True
    """Whether `field` maps it over the starts."""


QUANTITIES = {
    "splitting": Quantity("passage"),
    "mfpt": Quantity("passage", per_target=False),
    "conditional_mfpt": Quantity("passage"),
    "mean": Quantity("accumulation"),
    "variance": Quantity("accumulation", mapped=False),
    "fano": Quantity("accumulation"),
    "cv": Quantity("accumulation", mapped=False),
    "rate": Quantity("accumulation"),
}


def names_of(owner: Owner) -> tuple[str, ...]:
    return tuple(name for name, quantity in QUANTITIES.items() if quantity.owner == owner)
