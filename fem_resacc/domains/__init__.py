"""Shapes, networks, meshing and file readers."""
