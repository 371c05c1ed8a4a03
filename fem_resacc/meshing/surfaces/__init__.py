"""Checking, mending and filling triangulated surfaces."""
