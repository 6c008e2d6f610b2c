"""Opens videos, and writes annotated frames as one."""

import os
from pathlib import Path

import cv2
import numpy as np

from ..errors import InputError
from .output import Output

_CODECS = {".mp4": "mp4v", ".mov": "mp4v", ".mkv": "mp4v", ".avi": "MJPG"}


def open_video(path: Path) -> cv2.VideoCapture:
    """Without FFmpeg's own account of a bad file, which OpenCV 4.5 has no switch for."""
    stderr = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        return cv2.VideoCapture(str(path.resolve()))
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)


class VideoOutput(Output):
    def __init__(self, path: str | Path, fps: float) -> None:
        if Path(path).suffix.lower() not in _CODECS:
            raise InputError(f"{path}: a video's name must end in {', '.join(_CODECS)}")
        super().__init__(path)
        self._fps = min(max(round(fps, 2), 1), 600)  # what MPEG-4's time base can hold
        self._writer: cv2.VideoWriter | None = None

    def write(self, image: np.ndarray) -> None:
        if self._writer is None:
            codec = cv2.VideoWriter.fourcc(*_CODECS[self.path.suffix.lower()])
            size = image.shape[1], image.shape[0]
            self._writer = cv2.VideoWriter(str(self.partial.resolve()), codec, self._fps, size)
        if not self._writer.isOpened():
            raise InputError(f"this OpenCV cannot encode {self.path}; try .avi")
        self._writer.write(image)
        self.frames += 1

    def _close(self) -> None:
        if self._writer is not None:
            self._writer.release()
        # OpenCV says nothing when the disk is full, and an earlier video must then stay.
        if self.frames and open_video(self.partial).get(cv2.CAP_PROP_FRAME_COUNT) < self.frames:
            raise OSError(f"{self.partial} could not be written in full; is the disk full?")
