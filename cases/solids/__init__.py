"""Seeded models in 3D, checked against their own membership and in other axes."""
