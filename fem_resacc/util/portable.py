"""Users' functions in a form that pickles, lambdas included."""

import pickle
from collections.abc import Callable
from typing import Any


class Portable:
    """A callable that is pickled by value."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)

    def __getstate__(self) -> bytes:
        import cloudpickle

        return cloudpickle.dumps(self.function)

    def __setstate__(self, state: bytes) -> None:
        self.function = pickle.loads(state)
