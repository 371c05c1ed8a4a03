"""Writing fields and results to files."""

from .writing import export

__all__ = ["export"]
