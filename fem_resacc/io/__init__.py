"""Reading domains, and exporting them and results."""
