"""From a label image to a mesh with smooth boundaries."""
