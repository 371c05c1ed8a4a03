"""What `diagnostics` calls the makers of meshes."""

PYGMSH = "Gmsh through pygmsh"
GMSH = "Gmsh"
BUILT_IN = "built-in"
GIVEN = "given"
"""The user's own mesh, or the edges of their network."""
