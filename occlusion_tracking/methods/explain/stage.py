"""The fixed parts of the scene: its borders, its occluders and its perspective."""

import cv2
import numpy as np

from ...config import ExplainConfig
from ...cues.silhouette import Cover
from ...detection.perspective import HeightByRow
from ...geometry.polygons import bounding_box, intersection
from ...scene import Box

_RASTER = 128


def _cover(numbers: tuple[float, ...]) -> Cover:
    points = np.reshape(numbers, (-1, 2))
    x, y, w, h = bounding_box(points)
    w, h = max(w, 1), max(h, 1)
    opacity = np.zeros((_RASTER, _RASTER), np.float32)
    cells = (points + 0.5 - (x, y)) / (w, h) * _RASTER - 0.5
    cv2.fillPoly(opacity, [np.round(cells * 16).astype(np.int32)], 1, shift=4)
    return (x, y, w, h), opacity


class Stage:
    def __init__(self, config: ExplainConfig, width: int, height: int) -> None:
        self.bounds: Box = (0, 0, width, height)
        self.occluders = [_cover(area.outline) for area in config.occluders.values()]
        self.sizes = HeightByRow()
        self._borders = [
            np.reshape(area.outline, (-1, 2)).astype(np.float32) for area in config.borders.values()
        ]

    def on_image(self, box: Box) -> float:
        return intersection(box, self.bounds) / (box[2] * box[3])

    def at_border(self, box: Box, heading: tuple[float, float] = (0, 0)) -> bool:
        """Whether it is at a declared border, or at an edge of the image and not coming in."""
        x, y, w, h = box
        _, _, width, height = self.bounds
        near, slow = 0.15 * h, 0.1 * h
        if (x < near and heading[0] < slow) or (x + w > width - near and heading[0] > -slow):
            return True
        # Tall people touch the top and bottom wherever they are.
        if h < 0.5 * height and (
            (y < near and heading[1] < slow) or (y + h > height - near and heading[1] > -slow)
        ):
            return True
        middle = (x + w / 2, y + h / 2)
        return any(cv2.pointPolygonTest(area, middle, True) > -w / 2 for area in self._borders)
