"""Label images in the formats of microscopy and medical imaging."""
