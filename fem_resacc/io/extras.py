"""The optional libraries behind the binary formats."""

from importlib import import_module
from typing import Any

from ..util.errors import InputError


class MissingExtra(InputError, ImportError):
    """A file needs a library that is not installed."""


def optional(module: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"Reading {purpose} needs {module}: run `pip install 'fem_resacc[formats]'`."
        ) from error
