"""Outlines of whatever moves before a static camera."""

import cv2
import numpy as np

from ..config import ForegroundConfig
from ..scene import Box
from .background import Background, reduced, reduction

MAX_FOREGROUND = 0.75  # of the image, beyond which the background is learnt again
_KERNEL = np.ones((3, 3), np.uint8)


class ForegroundDetector:
    def __init__(self, config: ForegroundConfig) -> None:
        self._config = config
        self._background = Background(MAX_FOREGROUND)
        self._layout: tuple[int, ...] = ()
        self._factor = 1
        self._mask: np.ndarray = np.zeros((0, 0), np.uint8)

    def share(self, box: Box) -> float:
        """How much of a box was foreground in the latest frame."""
        left, top, right, bottom = (
            max(round(v / self._factor), 0) for v in (*box[:2], box[0] + box[2], box[1] + box[3])
        )
        part = self._mask[top:bottom, left:right]
        return float(part.mean()) if part.size else 0.0

    def blobs(self, frame: np.ndarray, dt: float) -> list[np.ndarray]:
        """Convex outlines of the blobs that are clear of the border."""
        if frame.shape != self._layout:
            self._layout, self._factor = frame.shape, reduction(frame)
            self._background.forget()
        mask = self._background.subtract(reduced(frame), dt)
        if mask is None or self._background.age_s < self._config.learn_s:
            return []
        mask = cv2.morphologyEx(mask, cv2.MORPH_OPEN, _KERNEL)
        self._mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _KERNEL, iterations=2)
        contours = cv2.findContours(self._mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
        hulls = (cv2.convexHull(contour) for contour in contours if self._is_target(contour))
        return [(hull.reshape(-1, 2) + 0.5) * self._factor - 0.5 for hull in hulls]

    def _is_target(self, contour: np.ndarray) -> bool:
        (x, y, w, h), (height, width) = cv2.boundingRect(contour), self._mask.shape
        inside = x > 0 and y > 0 and x + w < width and y + h < height
        return inside and cv2.contourArea(contour) * self._factor**2 >= self._config.min_area
