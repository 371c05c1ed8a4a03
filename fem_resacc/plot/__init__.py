"""Pictures. Each function draws on `ax`, or on a new figure, and returns the Axes."""

from .curves import density, distribution, fano, mean, survival
from .domains import domain
from .maps import field

__all__ = ["density", "distribution", "domain", "fano", "field", "mean", "survival"]
