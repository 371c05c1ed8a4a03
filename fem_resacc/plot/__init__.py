"""Pictures. Each function draws on `ax`, or on a new figure, and returns the Axes."""

from ..domains.domain import show_domains_by as _show_domains_by
from .curves import density, distribution, fano, mean, presence, survival
from .domains import domain
from .domains import thumbnail as _thumbnail
from .maps import field

__all__ = ["density", "distribution", "domain", "fano", "field", "mean", "presence", "survival"]

_show_domains_by(_thumbnail)
