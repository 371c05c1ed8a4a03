"""Case files: a search, what accumulates and what to draw, stated in TOML."""

from .loading import Case, load

__all__ = ["Case", "load"]
