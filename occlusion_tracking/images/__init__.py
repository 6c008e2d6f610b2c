"""Checks frames, and decodes image files and compressed payloads."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np

from ..errors import InputError
from .headers import EXR_MAGIC, declared_size

MIN_IMAGE_SIDE, MAX_IMAGE_SIDE = 8, 16384
_SIDES = range(MIN_IMAGE_SIDE, MAX_IMAGE_SIDE + 1)
ANY_DEPTH = cv2.IMREAD_ANYCOLOR | cv2.IMREAD_ANYDEPTH


def checked_frame(frame: Any) -> np.ndarray:
    if not isinstance(frame, np.ndarray):
        raise InputError(f"the frame must be a NumPy array, not {type(frame).__name__}")
    if frame.dtype.type is not np.uint8:
        raise InputError(f"the frame must be uint8, not {frame.dtype}")
    shape = frame.shape
    if shape[2:] in ((1,), (4,)):
        frame = frame[:, :, 0] if shape[2] == 1 else frame[:, :, :3]
    elif len(shape) != 2 and shape[2:] != (3,):
        raise InputError(f"the frame must be grey (h, w) or BGR (h, w, 3), not {frame.shape}")
    height, width = shape[:2]
    if width not in _SIDES or height not in _SIDES:
        raise InputError(
            f"the frame is {width}x{height}; "
            f"its sides must be from {MIN_IMAGE_SIDE} to {MAX_IMAGE_SIDE} pixels"
        )
    return frame


def check_size(width: int, height: int, what: str) -> None:
    if max(width, height) > MAX_IMAGE_SIDE:
        raise InputError(f"{what} is {width}x{height}; the limit is {MAX_IMAGE_SIDE} pixels a side")


def check_declared_size(data: np.ndarray, what: str) -> None:
    """A small file can unpack to gigabytes, so its header is asked first."""
    check_size(*declared_size(io.BytesIO(data.data)), what)


def decode_image(data: np.ndarray, what: str, flags: int = cv2.IMREAD_ANYCOLOR) -> np.ndarray:
    """Grey or BGR, by what the bytes say they are; uint8 unless OpenCV's `flags` say otherwise."""
    check_declared_size(data, what)
    try:
        image = cv2.imdecode(data, flags)
    except cv2.error as error:
        if getattr(error, "code", None) == cv2.Error.StsNoMem:
            raise InputError(f"{what} does not fit into the memory that is left") from None
        image = None
    if image is None and data[:4].tobytes() == EXR_MAGIC:
        raise InputError(
            f"this OpenCV does not read the OpenEXR image {what}; "
            "try OPENCV_IO_ENABLE_OPENEXR=1, or convert it to TIFF"
        )
    if image is None:
        raise InputError(f"{what} is damaged or not an image")
    return image


@contextmanager
def open_image(path: str | Path) -> Iterator[BinaryIO]:
    """The file, at its start, once its header has passed the limit on size."""
    try:
        with open(path, "rb") as file:
            check_size(*declared_size(file), str(path))
            file.seek(0)
            yield file
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def check_file_size(path: Path) -> None:
    with open_image(path):
        return


def read_image(path: str | Path) -> np.ndarray:
    with open_image(path) as file:
        return decode_image(np.frombuffer(file.read(), np.uint8), str(path))
