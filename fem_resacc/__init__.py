"""First passage and resource accumulation on any shape or network, by finite elements."""

from . import exact
from .domains.files import read
from .errors import AccuracyWarning, InputError
from .passage import FirstPassage
from .renewal.accumulation import Accumulation, accumulate
from .renewal.delays import Exponential, Fixed, Gamma
from .version import __version__

__all__ = [
    "Accumulation",
    "AccuracyWarning",
    "Exponential",
    "FirstPassage",
    "Fixed",
    "Gamma",
    "InputError",
    "__version__",
    "accumulate",
    "exact",
    "read",
]
