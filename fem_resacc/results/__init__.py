"""What users read from one search."""
