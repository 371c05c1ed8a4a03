"""The curved mesh: geometry, subdivision, point location. No Gmsh and no files."""
