"""Elements, assembly, point location, error indicators."""
