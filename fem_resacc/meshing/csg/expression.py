"""Boolean combinations of bodies."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...util.arrays import Array
from .bodies import Body

EMPTY = "The shape is empty: nothing is left after the boolean operations. Check sizes and centres."
VOID = -1
"""The owner of a place outside the shape."""
_SLACK = 1e-9
"""Points this close to a body, relative to its size, are on it."""


@dataclass(frozen=True, eq=False)
class Expression:
    """Bodies and the operators "-", "|" and "&" in postfix order, so that nothing recurses."""

    terms: tuple[Body | str, ...]
    box: Array
    """The lower and upper corner of a box around the result."""

    @staticmethod
    def of(body: Body) -> "Expression":
        return Expression((body,), body.box)

    @property
    def dim(self) -> int:
        return self.box.shape[1]

    @cached_property
    def bodies(self) -> tuple[Body, ...]:
        return tuple(dict.fromkeys(term for term in self.terms if isinstance(term, Body)))

    @property
    def holes(self) -> list[Body]:
        """If it is a union less some further bodies, those."""
        terms, holes = list(self.terms), []
        while terms[-1] == "-" and isinstance(last := terms[-2], Body):
            holes.append(last)
            del terms[-2:]
        is_union = "-" not in terms and "&" not in terms
        return holes if is_union and set(holes).isdisjoint(terms) else []

    def combined(self, operator: str, other: "Expression") -> "Expression":
        (low, high), (other_low, other_high), box = self.box, other.box, self.box
        if operator == "|":
            box = np.array([np.minimum(low, other_low), np.maximum(high, other_high)])
        elif operator == "&":
            box = np.array([np.maximum(low, other_low), np.minimum(high, other_high)])
        return Expression(self.terms + (*other.terms, operator), box)

    def mapped(self, change: Callable[[Body], Body]) -> "Expression":
        """The same combination of other bodies."""
        changed = {body: change(body) for body in self.bodies}
        stack: list[Expression] = []
        for term in self.terms:
            if isinstance(term, Body):
                stack.append(Expression.of(changed[term]))
            else:
                right = stack.pop()
                stack.append(stack.pop().combined(term, right))
        return stack[0]

    def owners(self, held: Sequence[Array], count: int) -> Array:
        """For each of `count` places, the number of the body whose region it is in, or `VOID`.

        `held` lists the places in each of `bodies`. Where bodies overlap, the later one owns.
        """
        numbers = {body: number for number, body in enumerate(self.bodies)}
        stack: list[dict[int, int]] = []
        for term in self.terms:
            if isinstance(term, Body):
                stack.append(dict.fromkeys(held[numbers[term]].tolist(), numbers[term]))
                continue
            right = stack.pop()
            if term == "|":
                stack[-1].update(right)
            elif term == "&":
                stack[-1] = {place: stack[-1][place] for place in stack[-1].keys() & right.keys()}
            else:
                for place in right:
                    stack[-1].pop(place, None)
        result = np.full(count, VOID)
        result[list(stack[0])] = list(stack[0].values())
        return result

    def contains(self, points: Array, slack: float = _SLACK) -> Array:
        """Which of the points (n, dim) lie inside the result."""
        stack: list[Array] = []
        for term in self.terms:
            if isinstance(term, Body):
                stack.append(term.holds(points, slack))
                continue
            right = stack.pop()
            if term == "|":
                stack[-1] |= right
            else:
                stack[-1] &= right if term == "&" else ~right
        return stack[0]

    def face_name(self, owner: int, bounding: Sequence[int]) -> str:
        """The name of an outer face of `owner`'s region that lies on the bodies `bounding`."""
        return self.bodies[owner if owner in bounding else max(bounding)].name
