"""The exact law of a search on a network whose coefficients are constant on each edge."""
