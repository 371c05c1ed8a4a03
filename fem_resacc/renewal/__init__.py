"""From one search to the steady state of many. Knows a first passage, and nothing of meshes."""
