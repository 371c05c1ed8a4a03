"""Loops over single facets, which Numba compiles. Loading it is slow, so import these late."""
