"""PNG images, through Pillow."""

from pathlib import Path

import numpy as np

from ....util.errors import InputError
from .picture import ONE_VOLUME, Picture, check_declared, packed


def read_png(file: Path) -> Picture:
    """Grey levels are labels, and so are colours. The resolution is for printing, and ignored."""
    from PIL.PngImagePlugin import PngImageFile

    with PngImageFile(file) as image:
        if getattr(image, "n_frames", 1) > 1:
            raise InputError(f"It is an animation. {ONE_VOLUME}")
        check_declared(image.size, 4)
        if image.mode in ("P", "LA", "RGB", "RGBA"):
            return Picture(packed(np.asarray(image.convert("RGBA"))), coloured=True)
        # Pillow's booleans hold 255 for true, which NumPy does not expect.
        return Picture(np.asarray(image) != 0 if image.mode == "1" else np.asarray(image))
