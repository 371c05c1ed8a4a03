"""Geometry that cannot be meshed as it is, and where."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from ...util.arrays import Array
from ...util.errors import InputError
from ..cells.raw import place


class Refusal(Exception):
    """A message in two parts, between which the place belongs."""

    def __init__(self, subject: str, point: Array, rest: str) -> None:
        self.subject, self.point, self.rest = subject, point, rest


class Setback(Refusal):
    """One that the same shape may escape if it is built in another way."""


def miscombined(point: Array) -> Refusal:
    return Setback(
        "The shapes",
        point,
        "could not be combined, probably as their surfaces nearly coincide there. "
        "Move one of them a little.",
    )


def too_small(what: str, point: Array, smallest: float) -> Refusal:
    return Refusal(
        what,
        point,
        f"is too small to be meshed: the smallest size in this shape is {smallest:.1g}. "
        "Enlarge it, or make the surfaces meet exactly.",
    )


def touching(point: Array, kind: type[Refusal] = Setback) -> Refusal:
    return kind(
        "The shape",
        point,
        "could not be meshed: surfaces touch or nearly touch there. "
        "Separate them, or let them overlap.",
    )


def tangent(point: Array) -> Refusal:
    return Setback(
        "The shape",
        point,
        "could not be meshed: two surfaces are tangent along a curve there, as where a ball caps "
        "a cylinder. Give both shapes the same name, so that they are one region; or change the "
        "size of one.",
    )


@contextmanager
def refusals_located(embed: Callable[[Array], Array] = np.asarray) -> Iterator[None]:
    """Turn a refusal into an `InputError`. `embed` gives the user's coordinates."""
    try:
        yield
    except Refusal as refusal:
        where = place(embed(refusal.point))
        raise InputError(f"{refusal.subject} near {where} {refusal.rest}") from None
