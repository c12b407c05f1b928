"""The brightness of each pixel of a greyscale image."""

import io
import warnings
from typing import Any

import numpy as np

from prepcirq.errors import PrepcirqError, TargetError
from prepcirq.targets.limits import check_vector_size

_FORMATS = ("PNG", "JPEG", "GIF", "BMP", "TIFF", "PPM", "WEBP")


def read_image(content: bytes) -> np.ndarray:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            return pixels_of(Image.open(io.BytesIO(content), formats=_FORMATS))
    except PrepcirqError:
        raise
    except Exception as error:  # Each of Pillow's decoders fails in its own way.
        raise TargetError(
            f"The image is damaged or too large ({type(error).__name__}). Save it again as PNG."
        ) from error


def pixels_of(image: Any) -> np.ndarray:
    """The pixels of a Pillow image as it is shown, top row first."""
    from PIL import ImageOps

    check_vector_size(image.width * image.height)
    if getattr(image, "n_frames", 1) > 1:
        raise TargetError(f"The image has {image.n_frames} frames. Save the one that is wanted.")
    levels = _stretched_from(image)
    image = ImageOps.exif_transpose(image)
    if image.mode in ("1", "L", "F") or image.mode.startswith("I"):
        pixels = np.asarray(image)
        return np.rint(pixels * (levels / (255 if levels < 256 else 65535))) if levels else pixels
    channels = np.asarray(image.convert("RGBA"))
    if np.any(channels[..., :2] != channels[..., 1:3]):
        raise TargetError("The image has colour. Convert it to greyscale, or pick one channel.")
    if np.any(channels[..., 3] != 255):
        raise TargetError("The image has transparent pixels. Flatten it onto black or white.")
    return channels[..., 0]


def _stretched_from(image: Any) -> int:
    """A PGM file's own top level, which Pillow stretches to 8 or 16 bits with rounding; or 0."""
    for tile in getattr(image, "tile", ()):
        if str(tile[0]).startswith("ppm") and isinstance(tile[3], tuple) and image.mode != "1":
            return int(tile[3][-1])
    return 0
