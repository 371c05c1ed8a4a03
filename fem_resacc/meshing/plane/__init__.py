"""Meshing shapes in the plane: cut the curves, divide them, triangulate, and bend.

OpenCASCADE merges whatever is closer than 1e-7 and takes quadratic time in the number of holes,
and Gmsh's cells are finer than high orders need. Points are complex numbers throughout.
"""
