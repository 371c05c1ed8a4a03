"""A function with its grid, and the evaluation of one point."""

import inspect
import pickle
import sys
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from importlib.machinery import PathFinder
from typing import Any

from ..util.errors import AccuracyWarning, InputError
from ..util.tolerances import noted_tolerances
from .grid import ParameterGrid
from .identity.fingerprint import fingerprint
from .identity.origins import build
from .outcome import PointResult, variables_of
from .settings import apply_settings, module_settings

RELAYED = {
    each.__name__: each for each in (AccuracyWarning, RuntimeWarning, FutureWarning, UserWarning)
}
"""The warnings that are meant for users, the most specific first."""


class Study:
    def __init__(self, function: Callable[..., Any], grid: ParameterGrid) -> None:
        if not callable(function):
            raise InputError(f"sweep takes a function of the grid's parameters, not {function!r}.")
        try:
            inspect.signature(function, follow_wrapped=False).bind(**grid.parameters(0))
        except TypeError as error:
            raise InputError(
                f"The function cannot be called with the keywords {list(grid.values)}: {error}. "
                "Name the grid's keys after its parameters."
            ) from None
        except ValueError:
            pass  # Some built-in functions have no signature to check.
        self.function, self.grid = function, grid
        self.missed: list[str] = []
        """In a worker, the settings that it could not take over."""

    def evaluate(self, point: int) -> PointResult:
        began = time.perf_counter()
        with warnings.catch_warnings(record=True) as caught, noted_tolerances() as tolerances:
            for category in RELAYED.values():
                warnings.simplefilter("always", category)
            try:
                outcome = PointResult(variables_of(self.function(**self.grid.parameters(point))))
            except (Exception, SystemExit) as error:
                outcome = failed(error)
        outcome.seconds, outcome.build = time.perf_counter() - began, build()
        outcome.tolerance = max(tolerances, default=0.0)
        if self.missed:
            message = (
                f"{', '.join(self.missed)} has another value in the worker than here, and could "
                "not be sent. If the function uses it, pass it by a closure, or use workers=0."
            )
            outcome.warnings.append((RuntimeWarning.__name__, message))
        for each in caught:
            kinds = [name for name, kind in RELAYED.items() if issubclass(each.category, kind)]
            if kinds and (kinds[0], str(each.message)) not in outcome.warnings:
                outcome.warnings.append((kinds[0], str(each.message)))
        return outcome

    def pickled(self) -> bytes:
        """By value, so that lambdas and the functions of a script or notebook travel too."""
        import cloudpickle

        # A file that was run by its path has a name that no other process can import.
        name = getattr(self.function, "__module__", None) or "__main__"
        module = sys.modules.get(name)
        stray = module is not None and PathFinder.find_spec(name.partition(".")[0]) is None
        stray = stray and name not in cloudpickle.list_registry_pickle_by_value()
        try:
            if stray:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps((sys.argv, module_settings(), cloudpickle.dumps(self)))
        except Exception as error:
            raise InputError(
                f"The function or the grid cannot be sent to another process: {error}. "
                "Create that object inside the function, or pass workers=0."
            ) from error
        finally:
            if stray:
                cloudpickle.unregister_pickle_by_value(module)


def unpickled(message: bytes) -> Study:
    """In a worker, which takes on the command line and settings of the process that sent it."""
    # The command line comes first, as the user's modules may read it while they load.
    sys.argv[:], settings, pickled = pickle.loads(message)
    study: Study = pickle.loads(pickled)
    if any(path[0] not in sys.modules for path in settings):
        # Following the function loads the modules that it would only import once it runs.
        with suppress(Exception):
            fingerprint(study.function)
    study.missed = apply_settings(settings)
    return study


def failed(error: BaseException) -> PointResult:
    summary = f"{type(error).__name__}: {error}"
    return PointResult(failure=summary, traceback="".join(traceback.format_exception(error)))
