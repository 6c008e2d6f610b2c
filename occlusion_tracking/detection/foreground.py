"""Outlines of what moves before a static camera, from an adaptive mixture background."""

import math

import cv2
import numpy as np

from ..config import ForegroundConfig
from ..scene import Box

MAX_WIDTH = 400  # larger frames are reduced first
MEMORY_S = 60.0
MAX_FOREGROUND = 0.75  # of the image, beyond which the background is learnt again
_KERNEL = np.ones((3, 3), np.uint8)


class ForegroundDetector:
    def __init__(self, config: ForegroundConfig) -> None:
        self._config = config
        self._background = cv2.createBackgroundSubtractorMOG2(varThreshold=25)
        self._elapsed_s = 0.0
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
        self._factor = factor = min(math.ceil(frame.shape[1] / MAX_WIDTH), frame.shape[0])
        width, height = frame.shape[1] // factor, frame.shape[0] // factor
        small = cv2.resize(
            frame[: height * factor, : width * factor],
            (width, height),
            interpolation=cv2.INTER_AREA,
        )
        self._elapsed_s += dt
        learning = self._elapsed_s <= max(self._config.learn_s, dt)
        rate = dt / (self._elapsed_s if learning else max(MEMORY_S, dt))
        labels = self._background.apply(small, learningRate=rate)
        if learning:
            return []
        if np.mean(labels == 255) > MAX_FOREGROUND:  # it has learnt the frames of a camera's start
            self._elapsed_s = 0.0
            return []
        mask = cv2.morphologyEx(
            (labels == 255).astype(np.uint8), cv2.MORPH_OPEN, _KERNEL
        )  # 127 is shadow
        self._mask = mask = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, _KERNEL, iterations=2)
        outlines = []
        for blob in cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            x, y, w, h = cv2.boundingRect(blob)
            inside = x > 0 and y > 0 and x + w < width and y + h < height
            if inside and cv2.contourArea(blob) * factor**2 >= self._config.min_area:
                outlines.append((cv2.convexHull(blob).reshape(-1, 2) + 0.5) * factor - 0.5)
        return outlines
