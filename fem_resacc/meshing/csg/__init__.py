"""Exact geometry as plain data: bodies, their boolean combinations, and patches."""
