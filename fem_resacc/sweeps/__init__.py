"""Parameter studies: one function over a grid, on processes or a cluster, with a store."""
