"""Writing domains, fields and results to files."""
