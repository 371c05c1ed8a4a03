"""A Monte Carlo check that shares no formula with the solver or the renewal theory."""
