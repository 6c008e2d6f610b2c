"""Decodes image files and compressed payloads."""

import struct
from pathlib import Path

import cv2
import numpy as np

from .errors import InputError

MIN_IMAGE_SIDE, MAX_IMAGE_SIDE = 8, 16384
_JPEG_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}


def check_declared_size(data: np.ndarray, what: str) -> None:
    """A small PNG or JPEG can unpack to gigabytes, so its header is asked first."""
    head, width, height = data[:24].tobytes(), 0, 0
    if head.startswith(b"\x89PNG") and len(head) == 24:
        width, height = struct.unpack_from(">II", head, 16)
    at = 2 if head.startswith(b"\xff\xd8") else len(data)
    while at + 9 <= len(data) and data[at] == 0xFF and not width:
        marker, length, rows, columns = struct.unpack_from(">xBHxHH", data.data, at)
        if marker in _JPEG_FRAMES:
            width, height = columns, rows
        at += 2 + length
    if max(width, height) > MAX_IMAGE_SIDE:
        raise InputError(f"{what} is {width}x{height}; the limit is {MAX_IMAGE_SIDE} pixels a side")


def decode_image(data: np.ndarray, what: str) -> np.ndarray:
    """uint8 grey or BGR, by what the bytes say they are."""
    check_declared_size(data, what)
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
