"""From shapes, surfaces and images to a mesh. The only place that touches Gmsh."""
