"""Meshing exact geometry."""
