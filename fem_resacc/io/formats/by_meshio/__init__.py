"""The formats that meshio parses, and what must be checked or added around it."""
