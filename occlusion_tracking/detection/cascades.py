"""Viola and Jones's detector, with the cascades that come with OpenCV."""

import math
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from .people import ASPECT
from .perspective import HeightByRow

_FILES = {"heads": "haarcascade_upperbody.xml", "faces": "haarcascade_frontalface_alt2.xml"}
_FOLDERS = ("/usr/share/opencv4/haarcascades", "/usr/local/share/opencv4/haarcascades")
_MAX_PIXELS = 500_000
_HEAD_AND_SHOULDERS = 0.36  # of a person's height, as that cascade frames them


class Cascade:
    """`faces` gives the faces themselves; `heads`, the people under each head and shoulders."""

    def __init__(self, kind: str) -> None:
        folders = (getattr(getattr(cv2, "data", None), "haarcascades", _FOLDERS[0]), *_FOLDERS)
        path = next((p for f in folders if (p := Path(f, _FILES[kind])).is_file()), None)
        if path is None or not hasattr(cv2, "CascadeClassifier"):
            raise InputError(
                f"explain.detectors: '{kind}' needs OpenCV's cascades; install the system's "
                "opencv-data, or opencv-contrib-python-headless in place of opencv-python-headless"
            )
        self._kind, self._classifier = kind, vars(cv2)["CascadeClassifier"](str(path))

    def find(self, frame: np.ndarray, sizes: HeightByRow) -> np.ndarray:
        """Rows of x, y, w, h and a score from 0 to 1."""
        grey = frame if frame.ndim == 2 else cv2.cvtColor(frame, cv2.COLOR_BGR2GRAY)
        scale = min(math.sqrt(_MAX_PIXELS / grey.size), 1)
        if scale < 1:
            size = (max(round(scale * side), 1) for side in grey.shape[::-1])
            grey = cv2.resize(grey, tuple(size), interpolation=cv2.INTER_AREA)
        boxes, votes = self._classifier.detectMultiScale2(grey, 1.1, 2)
        rows = np.column_stack([np.reshape(boxes, (-1, 4)) / scale, 1 - 2 / np.ravel(votes)])
        if self._kind == "heads":
            for row in rows:
                x, y, w, h, _ = row
                top, tall = y + 0.15 * h, h / _HEAD_AND_SHOULDERS
                expected = sizes.at_head(top) or tall
                tall = expected if 0.6 < expected / tall < 1.6 else tall
                row[:4] = x + w / 2 - ASPECT * tall / 2, top, ASPECT * tall, tall
        return rows
