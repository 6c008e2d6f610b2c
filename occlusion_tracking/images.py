"""Decodes image files and compressed payloads."""

from pathlib import Path

import cv2
import numpy as np

from .errors import InputError


def decode_image(data: np.ndarray, what: str) -> np.ndarray:
    """uint8 grey or BGR, by what the bytes say they are."""
    try:
        image = cv2.imdecode(data, cv2.IMREAD_ANYCOLOR)
    except cv2.error:
        image = None
    if image is None:
        raise InputError(f"{what} is damaged or not an image")
    return image


def read_image(path: str | Path) -> np.ndarray:
    try:
        return decode_image(np.fromfile(path, np.uint8), str(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
