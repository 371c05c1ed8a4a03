"""Readers for meshes, surfaces, CAD files and networks."""

from .reading import read

__all__ = ["read"]
