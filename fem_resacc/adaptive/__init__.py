"""The loop that refines a discretisation until a goal meets the tolerance."""
