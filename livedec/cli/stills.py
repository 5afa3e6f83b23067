"""Read and write the image files of `livedec inpaint`."""

from pathlib import Path

import cv2
import numpy as np

from livedec.api.arrays import MAX_SIDE
from livedec.errors import LivedecError

_DEEP_FORMATS = (".png", ".tif", ".tiff")  # the others hold 8 bits


def read_image(path: Path) -> np.ndarray:
    """Uint8 or uint16; grey, BGR or BGRA; turned upright as a viewer would show it."""
    data = np.frombuffer(path.read_bytes(), np.uint8)
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    try:
        image = cv2.imdecode(data, cv2.IMREAD_UNCHANGED)
        if image is not None and image.shape[2:] != (4,):
            # Only this mode follows the Exif orientation, and only the other keeps alpha.
            image = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH)
    except cv2.error:
        image = None
    if image is None:
        raise LivedecError(f"cannot read {path} as an image")
    if image.dtype not in (np.uint8, np.uint16):
        raise LivedecError(f"{path} holds {image.dtype} samples; 8 or 16 bits are expected")
    if max(image.shape) > MAX_SIDE:
        raise LivedecError(f"{path} is {size_text(image)}; a side may have {MAX_SIDE} pixels")
    return image


def check_format(path: Path) -> None:
    if not path.suffix or not cv2.haveImageWriter(path.suffix):
        raise LivedecError(f"{path} needs the suffix of an image format, such as .png or .jpg")


def write_image(path: Path, image: np.ndarray) -> None:
    if image.dtype == np.uint16 and path.suffix.lower() not in _DEEP_FORMATS:
        image = (image >> 8).astype(np.uint8)
    try:
        encoded, data = cv2.imencode(path.suffix, image)
    except cv2.error:
        encoded = False
    if not encoded:
        raise LivedecError(f"{path}: that format cannot hold this image; try .png")
    path.write_bytes(data.tobytes())


def size_text(image: np.ndarray) -> str:
    return f"{image.shape[1]}x{image.shape[0]}"
