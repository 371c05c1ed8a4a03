"""Starts as linear functionals."""
