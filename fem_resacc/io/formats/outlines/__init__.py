"""Outlines traced around cells."""
