"""Arithmetic on functions of s together with their Taylor remainders, by Leibniz's rule.

A jet is an array whose first axis holds some of the remainders of `edges.py`, at s or at 0.
"""

from dataclasses import dataclass

import numpy as np

from ...util.arrays import Array


@dataclass(frozen=True, eq=False)
class Jets:
    terms: list[list[tuple[int, int]]]
    """For each part of a product, the parts of its factors. The first pair ends with that part."""
    one: Array
    s: Array
    """The jets of 1 and of s, with axes (part, s)."""
    largest_s: float = 0.0

    @staticmethod
    def values(s: Array) -> "Jets":
        """f(s) alone."""
        return Jets([[(0, 0)]], np.ones((1, len(s)), dtype=s.dtype), s[None], abs(s).max())

    @staticmethod
    def series(order: int) -> "Jets":
        """The coefficients of (−s)ʲ up to this order."""
        terms = [[(j, m - j) for j in range(m + 1)] for m in range(order + 1)]
        parts = np.arange(order + 1)[:, None]
        return Jets(terms, 1.0 * (parts == 0), -1.0 * (parts == 1))

    @staticmethod
    def remainders(s: Array) -> "Jets":
        """f⁰(0) and f¹(0); then f⁰(s), f¹(s) and f²(s)."""
        at_s = [[(2, 2 + m), *((2 + m - j, j) for j in range(m))] for m in range(3)]
        one, zero = np.ones_like(s), np.zeros_like(s)
        parts = np.array([[one, zero, one, zero, zero], [zero, -one, s, -one, zero]])
        return Jets(Jets.series(1).terms + at_s, parts[0], parts[1], abs(s).max())

    def times(self, first: Array, second: Array) -> Array:
        shape = np.broadcast_shapes(first.shape, second.shape)
        result = np.empty(shape, dtype=np.result_type(first, second))
        for part, ((i, j), *others) in zip(result, self.terms):
            np.multiply(first[i], second[j], out=part)
            for i, j in others:
                part += first[i] * second[j]
        return result

    def over(self, top: Array, bottom: Array) -> Array:
        shape = np.broadcast_shapes(top.shape, bottom.shape)
        result = np.empty(shape, dtype=np.result_type(top, bottom))
        for number, ((leading, _), *others) in enumerate(self.terms):
            known = sum(bottom[i] * result[j] for i, j in others)
            np.divide(
                top[number] - known if others else top[number], bottom[leading], result[number]
            )
        return result
