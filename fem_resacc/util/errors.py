"""The error and the warnings that users meet."""

import inspect
import warnings
from pathlib import Path

_PACKAGE = str(Path(__file__).parents[1])


class InputError(ValueError):
    """The problem or file is not valid; the message names the cause and the cure.

    Examples
    --------
    >>> import fem_resacc as fr
    >>> try:
    ...     fr.disk([0, 0], radius=-1)
    ... except fr.InputError:
    ...     print("refused")
    refused
    """


class AccuracyWarning(UserWarning):
    """A number misses the tolerance, or is only a limit; the message says what was reached.

    Examples
    --------
    >>> import warnings
    >>> import fem_resacc as fr
    >>> with warnings.catch_warnings(action="error", category=fr.AccuracyWarning):
    ...     passage = fr.Search(fr.shell(1, 3, dim=1), ["inner"]).solve(2)  # raises if it warns
    """


class RepairWarning(UserWarning):
    """The input had defects, which were mended; the message says what changed and by how much.

    Examples
    --------
    >>> import warnings
    >>> import fem_resacc as fr
    >>> with warnings.catch_warnings(action="ignore", category=fr.RepairWarning):
    ...     spurred = fr.polygon([[0, 0], [4, 0], [4, 2], [5, 2], [4, 2], [4, 4], [0, 4]])
    >>> len(spurred.repairs)
    1
    """


def warn_accuracy(message: str) -> None:
    warn(message, AccuracyWarning)


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points at the caller's own line."""
    frame = inspect.currentframe()
    level = 1
    while frame and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") == "functools"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
