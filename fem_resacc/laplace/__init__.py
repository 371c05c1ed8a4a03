"""Laws, the reduced model in s, and inversion to time."""
