"""Sparse solvers. They see operators, never meshes."""
