"""Users' functions in a form that pickles, lambdas included, and that notices a change."""

import pickle
from collections.abc import Callable
from contextlib import suppress
from types import CellType, CodeType, FunctionType
from typing import Any

import numpy as np

from .arrays import Array
from .errors import InputError

_WITNESSES = 256
"""So many points of a call are kept, to ask the function about them again."""
_SAME = 1e-12
"""Threads may add up in another order."""


class Portable:
    """A callable that is pickled by value."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __getstate__(self) -> Any:
        import cloudpickle

        return cloudpickle.dumps(self.function)

    def __setstate__(self, state: Any) -> None:
        self.function = pickle.loads(state)


class Pinned(Portable):
    """A function of points x, as it is now. A lambda in a loop would see the loop's later values.

    If `verify` finds that it has changed, a copy with the earlier variables stands in. If that has
    changed too, as when it reads a list that was altered, the next call raises.
    """

    def __init__(self, function: Callable[..., Any], name: str) -> None:
        super().__init__(function)
        self._name, self._earlier = name, with_present_variables(function)
        self._witnesses: list[tuple[Array, Array]] = []
        self._calls, self._changed = 0, False

    def __call__(self, *arguments: Any) -> Any:
        if self._changed:
            raise InputError(
                f"The function for {self._name} has changed since it was first used, or is "
                "random. Give each search its own copy of the values that it reads."
            )
        (x,), self._calls = arguments, self._calls + 1
        # Ever fewer calls are sampled, and the later ones lie where the detail is.
        if self._calls.bit_count() == 1:
            some = x[:, :: 1 + x.shape[1] // _WITNESSES].copy()
            with suppress(Exception):  # The call below reports it.
                self._witnesses.append((some, _numbers(self.function(some.copy()))))
        return self.function(x)

    def verify(self) -> None:
        agreeing = next(filter(self._agrees, (self.function, self._earlier)), None)
        self.function, self._changed = agreeing or self.function, agreeing is None

    @np.errstate(all="ignore")
    def _agrees(self, function: Callable[..., Any]) -> bool:
        with suppress(Exception):
            pairs = ((_numbers(function(x.copy())), values) for x, values in self._witnesses)
            return all(np.allclose(*pair, _SAME, 0, equal_nan=True) for pair in pairs)
        return False

    def __getstate__(self) -> Any:
        self.verify()
        return super().__getstate__(), vars(self) | {"function": None, "_earlier": None}

    def __setstate__(self, state: Any) -> None:
        vars(self).update(state[1])
        super().__setstate__(state[0])
        self._earlier = self.function


def _numbers(values: Any) -> Array:
    """Flattened, as a vector or a matrix may be given as lists of arrays and constants."""
    if isinstance(values, list | tuple):
        return np.concatenate([np.zeros(0), *map(_numbers, values)])
    return np.array(values, dtype=float).ravel()


def with_present_variables(function: Callable[..., Any]) -> Callable[..., Any]:
    """A copy whose global and enclosed names keep what they refer to now."""
    if not isinstance(function, FunctionType):
        return function
    try:
        cells = tuple(CellType(cell.cell_contents) for cell in function.__closure__ or ())
    except ValueError:
        return function  # A variable that it encloses has no value yet.
    # Keeping the other names too would keep all of a notebook's arrays alive.
    used = _names_in(function.__code__) | {"__name__", "__builtins__"}
    names = {name: value for name, value in function.__globals__.items() if name in used}
    copy = FunctionType(function.__code__, names, None, function.__defaults__, cells)
    copy.__kwdefaults__ = function.__kwdefaults__
    return copy


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(part) for part in code.co_consts if isinstance(part, CodeType))
    return set(code.co_names).union(*inner)


def pinned(function: Portable, name: str) -> Pinned:
    return function if isinstance(function, Pinned) else Pinned(function.function, name)
