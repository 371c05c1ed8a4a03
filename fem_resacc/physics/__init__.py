"""Coefficients, outcomes, and the problem that they state on a mesh."""
