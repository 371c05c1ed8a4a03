"""PNG images, through Pillow."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from .picture import Picture, check_declared, packed, scanned


def read_png(file: Path) -> Picture:
    """Grey levels are labels, and so are colours. The resolution is for printing, and ignored."""
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(file) as image:
        # An animation may begin with a still picture, for viewers that cannot play it.
        frames = range(bool(image.default_image), image.n_frames)
        check_declared((len(frames), *image.size), 4)
        coloured, planes = image.mode in ("P", "LA", "RGB", "RGBA"), []
        for frame in frames:
            image.seek(frame)
            plane = np.asarray(image.convert("RGBA") if coloured else image)
            # Pillow's booleans hold 255 for true, which NumPy does not expect.
            planes.append(plane != 0 if image.mode == "1" else plane)
    values = packed(np.stack(planes)) if coloured else np.stack(planes)
    return replace(scanned(values, [1.0, 1.0], axes="T"), coloured=coloured)
