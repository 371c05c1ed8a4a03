"""The `fem-resacc` command."""

from .command import main

__all__ = ["main"]
