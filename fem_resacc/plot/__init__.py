"""Pictures. Each function draws on `ax`, or on a new figure, and returns the Axes."""

from ..domains.domain import Domain
from .curves import density, distribution, fano, mean, survival
from .domains import domain
from .domains import thumbnail as _thumbnail
from .maps import field

__all__ = ["density", "distribution", "domain", "fano", "field", "mean", "survival"]

Domain._picture = _thumbnail
