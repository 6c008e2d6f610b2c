"""Cuts the neighbourhood of a target out of a frame, as the features that a template holds."""

import math
from collections.abc import Callable

import cv2
import numpy as np

from .._native import Window
from ..scene import Box

Features = Callable[[np.ndarray], np.ndarray]
MAX_SIDE = 512  # window pixels


def to_grey(image: np.ndarray) -> np.ndarray:
    return image if image.ndim == 2 else cv2.cvtColor(image, cv2.COLOR_BGR2GRAY)


def wavelet_texture(image: np.ndarray) -> np.ndarray:
    """One undecimated Haar level: the mean, and the energy of its two first details."""
    grey = to_grey(image)
    bands = [
        cv2.convertScaleAbs(cv2.filter2D(grey, cv2.CV_16S, np.outer(down, across)), alpha=gain / 4)
        for down, across, gain in (((1, 1), (1, 1), 1), ((1, 1), (1, -1), 6), ((1, -1), (1, 1), 6))
    ]
    return cv2.merge(bands)


FEATURES: dict[str, Features | None] = {"image": None, "grey": to_grey, "wavelet": wavelet_texture}


def cut_window(
    frame: np.ndarray, box: Box, margin: float, factor: int, features: Features | None = None
) -> Window:
    """The box and a margin, reduced by a whole factor on a grid that is fixed to the frame."""
    factor = min(factor, *frame.shape[:2])
    spans = []
    for start, length, limit in (
        (box[0], box[2], frame.shape[1]),
        (box[1], box[3], frame.shape[0]),
    ):
        reach = min(length / 2 + margin, MAX_SIDE * factor / 2 - factor)
        middle, cells = start + length / 2, limit // factor
        low = min(max(math.floor((middle - reach) / factor), 0), cells - 1)
        spans.append(
            (low * factor, min(max(math.ceil((middle + reach) / factor), low + 1), cells) * factor)
        )
    (left, right), (top, bottom) = spans
    # Beyond four by four, more pixels in an average change little.
    skip = next(s for s in range(max(factor // 4, 1), 0, -1) if factor % s == 0)
    crop = frame[top:bottom:skip, left:right:skip]
    if factor > 1:
        size = (right - left) // factor, (bottom - top) // factor
        crop = cv2.resize(crop, size, interpolation=cv2.INTER_AREA)
    centre = (factor - skip) / 2
    return Window(features(crop) if features else crop, left + centre, top + centre, factor)
