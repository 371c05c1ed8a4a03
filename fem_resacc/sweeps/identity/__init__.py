"""Whether a store belongs to a study: digests of its function and its grid."""
