"""First passage and resource accumulation on any shape or network, by finite elements."""

from .domains.files import read
from .errors import AccuracyWarning, InputError
from .passage import FirstPassage
from .version import __version__

__all__ = ["AccuracyWarning", "FirstPassage", "InputError", "__version__", "read"]
