"""Exact edges for a searcher with states."""
