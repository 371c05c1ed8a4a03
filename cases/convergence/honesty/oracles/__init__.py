"""Exact answers. Nothing here uses fem_resacc's solvers, transforms or closed forms."""
