"""Label images and traced outlines."""

from typing import Any

from ..format import Format

FORMATS: tuple[Format[Any], ...] = ()
