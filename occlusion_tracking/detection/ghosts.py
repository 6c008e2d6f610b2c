"""Ghosts: foreground that is only the place where something stood when the model learnt it."""

from collections.abc import Iterator

import cv2
import numpy as np

_LEAST_OUTLINE = 12  # pixels
_LEAST_FREE = 0.7  # of an outline, that borders on background
# The contrast that only the model has along an outline must be this many times what only the frame
# has, and this many grey levels more. A real thing that is taken for a ghost leaves a ghost itself.
_LEAD, _MARGIN = 5.0, 5.0
_SQUARE, _REACH = np.ones((3, 3), np.uint8), np.ones((5, 5), np.uint8)
_PADDING = 2  # pixels around a region that those kernels read

Window = tuple[slice, slice]


def find_ghosts(
    mask: np.ndarray, steady: np.ndarray, frame: np.ndarray, model: np.ndarray, gain: float
) -> Iterator[tuple[Window, np.ndarray]]:
    """Steady regions of the mask whose outline is an edge in the model, and none in the frame.

    `frame` and `model` are one channel. Each ghost comes as a window and its pixels in that.
    """
    still = cv2.morphologyEx(steady, cv2.MORPH_CLOSE, _SQUARE) & mask
    for outline in cv2.findContours(still, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]:
        if len(outline) <= _LEAST_OUTLINE:
            continue
        x, y, w, h = cv2.boundingRect(outline)
        left, top = max(x - _PADDING, 0), max(y - _PADDING, 0)
        window = slice(top, y + h + _PADDING), slice(left, x + w + _PADDING)
        columns, rows = (outline[:, 0] - (left, top)).T
        # Inside a blob, as on a plain car, a steady region's outline is no edge of anything.
        free = cv2.erode(mask[window], _REACH)[rows, columns] == 0
        if np.count_nonzero(free) < _LEAST_FREE * len(outline):
            continue
        points = rows[free], columns[free]
        lost = gain * _contrast(model[window])[points] - _contrast(frame[window])[points]
        if np.maximum(lost, 0).mean() > _LEAD * np.maximum(-lost, 0).mean() + _MARGIN:
            region = np.zeros_like(mask[window])
            cv2.drawContours(region, [outline], 0, 1, cv2.FILLED, offset=(-left, -top))
            yield window, cv2.dilate(region, _SQUARE) > 0


def _contrast(image: np.ndarray) -> np.ndarray:
    return cv2.morphologyEx(image, cv2.MORPH_GRADIENT, _SQUARE)
